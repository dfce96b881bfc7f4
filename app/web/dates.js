// Dates as the API writes them: YYYY-MM-DD. Holidays are left to the trade's own convention.

const written = (day) => day.toISOString().slice(0, 10);

export function addWeekdays(date, count) {
  const day = new Date(date);
  while (count > 0) {
    day.setUTCDate(day.getUTCDate() + 1);
    if (day.getUTCDay() % 6) {
      count -= 1;
    }
  }
  return written(day);
}

/** Return the date that a date or a tenor such as 18M or 1Y6M stands for; null if the text is neither. */
export function resolveDate(text, asOf) {
  if (/^\d{4}-\d\d-\d\d$/.test(text)) {
    return Number.isNaN(Date.parse(text)) ? null : text;
  }
  if (!/^(\d{1,4}[YMWD]){1,4}$/.test(text)) {
    return null;
  }
  const count = (unit) => Number(text.match(`(\\d+)${unit}`)?.[1] ?? 0);
  const from = new Date(asOf);
  const month = from.getUTCMonth() + 12 * count("Y") + count("M");
  const lastOfMonth = new Date(Date.UTC(from.getUTCFullYear(), month + 1, 0)).getUTCDate();
  const dayOfMonth = Math.min(from.getUTCDate(), lastOfMonth) + 7 * count("W") + count("D");
  return written(new Date(Date.UTC(from.getUTCFullYear(), month, dayOfMonth)));
}
