// Numbers, as the page writes them.

const DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 4, roundingMode: "halfEven" });
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0, roundingMode: "halfEven" });
const orDash = (write) => (value) => (value == null ? "–" : write(value));

export const figure = orDash((value) => (value < 1000 ? DIGITS : WHOLE).format(value));
export const milliseconds = orDash((value) => `${value.toFixed(1)} ms`);
export const percent = orDash((share) => `${Number((100 * share).toPrecision(2))}%`);
export const counted = (count, one, many) => `${figure(count)} ${count === 1 ? one : many}`;

export const rate = orDash((bits) => {
  const units = [[1e9, "G"], [1e6, "M"], [1e3, "k"]];
  const [size, prefix] = units.find(([size]) => bits >= size) ?? [1, ""];
  return `${Number((bits / size).toPrecision(3))} ${prefix}bit/s`;
});

// One direction of a link, with its share of the link's speed.
export const load = ({ bps, share }) =>
  rate(bps) + (share === null ? "" : ` (${share < 0.001 ? "<0.1%" : percent(share)})`);

// A link's figure is old once one of its switches is not connected.
export const ofLink = (link, text) => (link.is_old && text !== "–" ? `${text} (old)` : text);

export function age(seconds) {
  const units = [[86400, "d"], [3600, "h"], [60, "min"]];
  const [length, unit] = units.find(([length]) => seconds >= 2 * length) ?? [1, "s"];
  return `${Math.floor(seconds / length)} ${unit} ago`;
}
