// Numbers and times, for people.

/** @type {[Intl.RelativeTimeFormatUnit, number][]} */
const SECONDS_IN = [
  ["year", 31_557_600],
  ["month", 2_629_800],
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
];

/** @param {number | string} number A number or a Quantity. */
function grouped(number) {
  return Number(number).toLocaleString("en");
}

/** @param {number} seconds Negative for the future. */
function ago(seconds) {
  const [unit, size] = SECONDS_IN.find(([, size]) => Math.abs(seconds) >= size) ?? ["second", 1];
  return new Intl.RelativeTimeFormat("en").format(-Math.round(seconds / size), unit);
}

/** @param {string} time */
function timeAgo(time) {
  const label = ago((Date.now() - Date.parse(time)) / 1000);
  return withAttributes(element("time", label), { datetime: time, title: time });
}

/** @param {unknown} value Shown as it is unless it is a time in UTC. */
function fullTime(value) {
  const time = asText(value);
  if (!/^\d{4}-\d\d-\d\dT[\d:.]{8,18}Z$/.test(time) || Number.isNaN(Date.parse(time))) return brief(value);
  const plain = time.replace("T", " ").replace("Z", " UTC");
  return element("span", plain, " ", element("span.faint.whole", "(", timeAgo(time), ")"));
}
