// Counts Hyperscan's matches in a file on every core, as sigscan -c does.
//
//   hyperscan EXPRESSIONS FILE mmap|read
//
// EXPRESSIONS has one regular expression a line. With none, the file is only read.
#include <fcntl.h>
#include <hs/hs.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

// No expression of the benchmark matches more than LEAD bytes.
#define LEAD 256

static struct {
  hs_database_t *database;
  const char *mapping;
  int file;
  size_t size, piece;
  atomic_size_t claimed, matches;
} job;

struct counter { size_t lead, matches; };

static void die(const char *what) {
  fprintf(stderr, "hyperscan: %s\n", what);
  exit(2);
}

// Each match counts in the piece where it ends.
static int count(unsigned id, unsigned long long start, unsigned long long end, unsigned flags, void *context) {
  struct counter *counter = context;
  if (end > counter->lead) counter->matches++;
  return 0;
}

static void *scan_pieces(void *unused) {
  hs_scratch_t *scratch = NULL;
  if (job.database && hs_alloc_scratch(job.database, &scratch) != HS_SUCCESS) die("no scratch space");
  char *buffer = job.mapping ? NULL : aligned_alloc(4096, job.piece + 4096);
  struct counter counter = {0};
  for (;;) {
    size_t start = atomic_fetch_add(&job.claimed, job.piece);
    if (start >= job.size) break;
    size_t own = job.size - start < job.piece ? job.size - start : job.piece;
    counter.lead = start > 0 ? LEAD : 0;
    size_t length = counter.lead + own;
    const char *bytes = buffer ? buffer : job.mapping + start - counter.lead;
    if (buffer && pread(job.file, buffer, length, start - counter.lead) != (ssize_t)length) die("short read");
    if (job.database) {
      hs_scan(job.database, bytes, length, 0, scratch, count, &counter);
    } else if (!buffer) {
      for (const volatile char *line = bytes; line < bytes + length; line += 64) (void)*line;
    }
    if (!buffer) madvise((char *)job.mapping + start, own, MADV_DONTNEED);
  }
  job.matches += counter.matches;
  return NULL;
}

static void compile(const char *path) {
  FILE *list = fopen(path, "r");
  if (!list) die("cannot open the expressions");
  const char **expressions = NULL;
  unsigned *ids = NULL, n = 0;
  char *line = NULL;
  for (size_t room = 0; getline(&line, &room, list) > 1; n++) {
    expressions = realloc(expressions, (n + 1) * sizeof *expressions);
    ids = realloc(ids, (n + 1) * sizeof *ids);
    expressions[n] = strndup(line, strcspn(line, "\n"));
    ids[n] = n;
  }
  hs_compile_error_t *error;
  if (n > 0 && hs_compile_multi(expressions, NULL, ids, n, HS_MODE_BLOCK, NULL, &job.database, &error) != HS_SUCCESS) die(error->message);
}

int main(int argc, char **argv) {
  if (argc != 4) die("usage: hyperscan EXPRESSIONS FILE mmap|read");
  compile(argv[1]);
  if ((job.file = open(argv[2], O_RDONLY)) < 0) die("cannot open the file");
  job.size = lseek(job.file, 0, SEEK_END);
  job.piece = 256 << 10;
  if (strcmp(argv[3], "mmap") == 0) {
    job.piece = 16 << 20;
    if ((job.mapping = mmap(NULL, job.size, PROT_READ, MAP_SHARED, job.file, 0)) == MAP_FAILED) die("cannot map the file");
  }
  long cores = sysconf(_SC_NPROCESSORS_ONLN);
  pthread_t threads[cores];
  for (long i = 0; i < cores; i++) pthread_create(&threads[i], NULL, scan_pieces, NULL);
  for (long i = 0; i < cores; i++) pthread_join(threads[i], NULL);
  printf("%zu\n", (size_t)job.matches);
}
