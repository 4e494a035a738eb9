// Package ordered turns the results of parallel work back into one sequence.
package ordered

import (
	"slices"
	"sync"
)

// headItems is how many items the head turn may hold whatever the budget, so
// that it can always go on.
const headItems = 2

// A Queue gives out numbered turns. Any goroutine fills a turn with items, and
// one consumer takes them turn by turn. Memory is bounded by a window of turns
// and a budget for the items' weight.
type Queue[T any] struct {
	mu                sync.Mutex
	filled, drained   sync.Cond
	room              sync.Cond
	turns             []turn[T]
	head, next        int
	weight, budget    int
	closed, abandoned bool
}

type turn[T any] struct {
	// items[taken:] wait, and the array serves later turns too.
	items    []item[T]
	taken    int
	finished bool
}

type item[T any] struct {
	value  T
	weight int
}

// New returns a queue with at most window unconsumed turns.
func New[T any](window, budget int) *Queue[T] {
	q := &Queue[T]{turns: make([]turn[T], window), budget: budget}
	q.filled.L, q.drained.L, q.room.L = &q.mu, &q.mu, &q.mu
	return q
}

// Reserve returns the next turn, waiting for room in the window. It reports
// false once the queue is abandoned.
func (q *Queue[T]) Reserve() (int, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.next-q.head == len(q.turns) && !q.abandoned {
		q.room.Wait()
	}
	if q.abandoned {
		return 0, false
	}
	q.next++
	return q.next - 1, true
}

// Put adds an item to a turn, waiting while the queue is over its budget. It
// reports false once the queue is abandoned.
func (q *Queue[T]) Put(number int, value T, weight int) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	t := &q.turns[number%len(q.turns)]
	for q.weight > q.budget && (number != q.head || len(t.items)-t.taken >= headItems) && !q.abandoned {
		q.drained.Wait()
	}
	if q.abandoned {
		return false
	}
	t.items = append(t.items, item[T]{value, weight})
	q.weight += weight
	if number == q.head {
		q.filled.Signal()
	}
	return true
}

// Finish says that a turn has all its items.
func (q *Queue[T]) Finish(number int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.turns[number%len(q.turns)].finished = true
	if number == q.head {
		q.filled.Signal()
	}
}

// IsHead reports whether every earlier turn has been consumed.
func (q *Queue[T]) IsHead(number int) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return number == q.head
}

// AwaitHead waits until IsHead holds or the queue is abandoned.
func (q *Queue[T]) AwaitHead(number int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for number != q.head && !q.abandoned {
		q.drained.Wait()
	}
}

// Close says that no more turns will be reserved.
func (q *Queue[T]) Close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.filled.Signal()
}

// Abandon ends every wait, now and later.
func (q *Queue[T]) Abandon() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.abandoned = true
	q.filled.Broadcast()
	q.drained.Broadcast()
	q.room.Broadcast()
}

// Take returns the next item. It reports false after the last one, or once the
// queue is abandoned.
func (q *Queue[T]) Take() (value T, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for !q.abandoned {
		t := &q.turns[q.head%len(q.turns)]
		switch {
		case t.taken < len(t.items):
			first := t.items[t.taken]
			t.items[t.taken] = item[T]{}
			if t.taken++; 2*t.taken >= len(t.items) {
				t.items, t.taken = slices.Delete(t.items, 0, t.taken), 0
			}
			q.weight -= first.weight
			q.drained.Broadcast()
			return first.value, true
		case t.finished:
			t.finished = false
			q.head++
			q.drained.Broadcast()
			// Waking a reserver for each free turn would cost more than a small file's scan.
			if q.next-q.head <= len(q.turns)/2 {
				q.room.Broadcast()
			}
		case q.closed && q.head == q.next:
			return value, false
		default:
			q.filled.Wait()
		}
	}
	return value, false
}
