// Dates as the API writes them: YYYY-MM-DD. Holidays are left to the trade's own convention.

const DATE = /^\d{4}-\d\d-\d\d$/;
const TENOR = /^(\d{1,4}[YMWD]){1,4}$/;
const SUNDAY = 0;
const SATURDAY = 6;

const written = (day) => day.toISOString().slice(0, 10);

export function addWeekdays(date, count) {
  const day = new Date(date);
  let remaining = count;
  while (remaining > 0) {
    day.setUTCDate(day.getUTCDate() + 1);
    if (day.getUTCDay() !== SATURDAY && day.getUTCDay() !== SUNDAY) {
      remaining -= 1;
    }
  }
  return written(day);
}

/** Return how many of a unit a tenor has: 6 for "M" in 1Y6M. */
function countOf(unit, tenor) {
  const found = tenor.match(`(\\d+)${unit}`);
  return found ? Number(found[1]) : 0;
}

/** Months are added first, and stop at the month's end: 31 January and 1M is the last day of February. */
function addTenor(date, tenor) {
  const start = new Date(date);
  const year = start.getUTCFullYear();
  const month = start.getUTCMonth() + 12 * countOf("Y", tenor) + countOf("M", tenor); // may run past December
  const lastOfMonth = new Date(Date.UTC(year, month + 1, 0)).getUTCDate();
  const days = 7 * countOf("W", tenor) + countOf("D", tenor);
  const dayOfMonth = Math.min(start.getUTCDate(), lastOfMonth) + days;
  return written(new Date(Date.UTC(year, month, dayOfMonth)));
}

/** Return the date that a date or a tenor such as 18M or 1Y6M stands for; null if the text is neither. */
export function resolveDate(text, asOf) {
  if (DATE.test(text)) {
    return Number.isNaN(Date.parse(text)) ? null : text;
  }
  return TENOR.test(text) ? addTenor(asOf, text) : null;
}
