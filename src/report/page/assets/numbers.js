// Numbers as the command prints them. The rules are those of `significant` and `percent` in the library.
const grouped = new Intl.NumberFormat("en");
const whole = (count) => grouped.format(count);
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

// `toFixed` rounds a tie away from zero, and the command rounds it to the even digit.
function fixed(value, places) {
  const long = value.toFixed(places + 40);
  return /[02468]50{39}$/.test(long) ? long.slice(0, -40) : value.toFixed(places);
}

// Four significant digits. Only 0 prints as 0, and only 1 as 1.
function digits(value) {
  if (value === null) return "";
  if (Number.isInteger(value) && value < 1e6) return String(value);
  if (value < 1e-3 || value >= 1e6) return value.toExponential(3).replace("+", "");
  let places = value >= 100 ? 1 : value >= 10 ? 2 : value >= 1 ? 3 : value >= 0.1 ? 4 : value >= 0.01 ? 5 : 6;
  while (value < 1 && fixed(value, places).startsWith("1")) places += 1;
  return fixed(value, places);
}

// With two decimals. Only all prints as 100%, and only nothing as 0%.
function percent(share) {
  if (share === null) return "";
  return share === 0 || share === 1 ? `${100 * share}%` : `${fixed(Math.min(99.99, Math.max(0.01, 100 * share)), 2)}%`;
}
