// Dates as the API writes them: YYYY-MM-DD. Holidays are left to the trade's own convention.

const DATE = /^\d{4}-\d\d-\d\d$/;
const TENOR = /^(\d{1,4}[YMWD]){1,4}$/;
const WEEKDAY_NAMES = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTH_NAMES = "January February March April May June July August September October November December".split(" ");
const SUNDAY = 0;
const SATURDAY = 6;

const written = (day) => day.toISOString().slice(0, 10);

export const isDate = (text) => DATE.test(text);
export const isTenor = (text) => TENOR.test(text);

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
export function addTenor(date, tenor) {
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

/** Return how many weekdays follow the first date, up to and with the second. */
export function weekdaysBetween(first, second) {
  let count = 0;
  while (addWeekdays(first, count + 1) <= second) {
    count += 1;
  }
  return count;
}

/** As in Tue 22 Dec 2026, which cannot be read two ways. */
export function longDate(date) {
  const day = new Date(date);
  const month = MONTH_NAMES[day.getUTCMonth()].slice(0, 3);
  return `${WEEKDAY_NAMES[day.getUTCDay()]} ${day.getUTCDate()} ${month} ${day.getUTCFullYear()}`;
}

// Reading what a trader types, once it is in lower case.

export const SPOT = "spot";
const YEAR_FIRST = /^(?<year>\d{4})[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)$/; // 2026-12-22
const DAY_FIRST = /^(?<day>\d\d?)[-/. ]*(?<month>[a-z]{3,})[-/., ]*(?<year>\d\d|\d{4})$/; // 22-dec-26
const MONTH_FIRST = /^(?<month>[a-z]{3,})[-/. ]*(?<day>\d\d?)[-/., ]+(?<year>\d{4})$/; // dec 22, 2026
const ALL_DIGITS = /^\d\d?[-/. ]\d\d?[-/. ](\d\d|\d{4})$/; // 03/04/27
const MONTH_AND_NUMBER = /^([a-z]{3,}[-/. ]*\d+|\d+[-/. ]*[a-z]{3,})$/; // dec-26
const YEARS_AND_MONTHS = /^(?:(\d{1,3})\s*(?:y|yrs?|years?))?\s*(?:(\d{1,4})\s*(?:m|mo|mths?|months?))?$/;
const WEEKS = /^(\d{1,4})\s*(?:w|wks?|weeks?)$/;
const DAYS = /^\d+\s*(?:b?d|days?)$/;

function typedTenor(text) {
  const [, years, months] = text.match(YEARS_AND_MONTHS) ?? [];
  const [, weeks] = text.match(WEEKS) ?? [];
  const parts = Object.entries({ Y: years, M: months, W: weeks }).filter(([, count]) => count !== undefined);
  return parts.map(([unit, count]) => `${Number(count)}${unit}`).join("");
}

/** Return 1 for "jan" or "january", and 0 for what is no month. */
function monthNumber(name) {
  return MONTH_NAMES.findIndex((month) => month.toLowerCase().startsWith(name)) + 1;
}

function dateOf({ year, month, day }) {
  const fullYear = year.length === 2 ? 2000 + Number(year) : Number(year);
  const monthIndex = (Number(month) || monthNumber(month)) - 1;
  const date = new Date(Date.UTC(fullYear, monthIndex, Number(day)));
  if (date.getUTCFullYear() !== fullYear || date.getUTCMonth() !== monthIndex) {
    throw new Error("there is no such day");
  }
  return written(date);
}

function whyNoDate(text) {
  if (ALL_DIGITS.test(text)) {
    return `${text} can be read two ways: name the month, as in 22-Dec-26`;
  }
  if (DAYS.test(text)) {
    return "days can be read two ways, as calendar or business days: give a date, or weeks as in 2w";
  }
  if (/^\d{1,3}$/.test(text)) {
    return `${text} can be read two ways: give ${text}y or ${text}m`;
  }
  if (MONTH_AND_NUMBER.test(text)) {
    return "give the day, the month and the year, as in 22-Dec-26";
  }
  return "give a tenor such as 5y or 1y6m, or a date such as 22-Dec-26";
}

/** Return SPOT, a tenor or a date, as the API writes them. Throw if the text is none of those, or could be two. */
export function readDate(typed) {
  const text = typed.toLowerCase();
  if (text === SPOT) {
    return SPOT;
  }
  const parts = text.match(YEAR_FIRST) ?? text.match(DAY_FIRST) ?? text.match(MONTH_FIRST);
  const read = parts ? dateOf(parts.groups) : typedTenor(text);
  if (!read) {
    throw new Error(whyNoDate(text));
  }
  return read;
}
