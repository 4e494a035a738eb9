// The scripts of this folder are joined into one module, in the order that
// write.go gives. Text reaches the page only as text nodes, never as markup.

const byId = id => document.getElementById(id);

function el(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes('-') || name === 'role') node.setAttribute(name, value);
    else node[name] = value;
  }
  node.append(...present(children));
  return node;
}

const present = items => items.filter(item => item || item === 0);
const button = (label, onclick, properties = {}) => el('button', {type: 'button', onclick, ...properties}, label);
const indexes = n => Array.from({length: n}, (_, i) => i);
const clamp = (n, low, high) => Math.min(Math.max(n, low), high);

const numberFormat = new Intl.NumberFormat('en-US');
const grouped = n => numberFormat.format(n);
const counted = (n, noun) => `${grouped(n)} ${noun}${n === 1 ? '' : 's'}`;
const hexDigits = (n, width = 1) => n.toString(16).toUpperCase().padStart(width, '0');
const hex = n => `0x${hexDigits(n)}`;

const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB'];

function formatSize(bytes, decimals = 1) {
  let unit = 0;
  for (; bytes >= 1024; unit++) bytes /= 1024;
  return `${Number(bytes.toFixed(decimals))} ${UNITS[unit]}`;
}

// facts lists the pairs of name and value that have a value.
function facts(pairs) {
  const items = pairs.filter(([, value]) => value).flatMap(([name, value]) => [el('dt', {}, name), el('dd', {}, value)]);
  return el('dl', {className: 'facts'}, ...items);
}

const LANE_COLORS = 14;
const laneColor = lane => `lane-${lane % LANE_COLORS}`;
const swatch = lane => el('i', {className: `swatch ${laneColor(lane)}`});

let toastTimer;

function toast(message) {
  byId('toast').textContent = message;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId('toast').replaceChildren(), 2500);
}

async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    toast(`Copied ${text}`);
  } catch {
    prompt('This browser does not let the page copy. Copy it from here:', text);
  }
}

function download(name, type, text) {
  const url = URL.createObjectURL(new Blob([text], {type}));
  el('a', {href: url, download: name}).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}
