// The days of an axis over time, and the period of them that is visible.

const FEWEST_DAYS = 10;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const MONTHS_APART = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600];

class Period {
  constructor(days) {
    this.days = days;
    this.dated = typeof days[0] === "string";
    // Time is a plain number on a linear axis: plotly's date axes parse every point of every line.
    this.times = days.map((day) =>
      this.dated ? Date.parse(day.length > 10 ? `${day.replace(" ", "T")}Z` : day) : day,
    );
    this.first = 0; // as positions among the days
    this.last = this.end = days.length - 1;
  }

  has = (day) => day >= this.first && day <= this.last;
  name = (day) => (this.dated ? this.days[day] : `Day ${this.days[day]}`);
  visibleDays = () => Array.from({ length: this.last - this.first + 1 }, (_, day) => this.first + day);

  dayAt(time) {
    const found = this.times.findIndex((other) => other >= time);
    return found < 0 ? this.end : found;
  }

  nearest(time) {
    const day = this.dayAt(time);
    return day && time - this.times[day - 1] < this.times[day] - time ? day - 1 : day;
  }

  // A day as a date field holds it.
  field = (day) => (this.dated ? this.days[day].slice(0, 10) : this.days[day]);

  // The days from one field's value to another's. Null while they hold fewer than two days.
  between(from, to) {
    const [low, high] = this.dated ? [from, to] : [Number(from), Number(to)];
    const first = this.days.findIndex((_, day) => this.field(day) >= low);
    const last = this.days.findLastIndex((_, day) => this.field(day) <= high);
    return first >= 0 && last > first ? [first, last] : null;
  }

  set(first, last, fewest = FEWEST_DAYS) {
    const span = Math.min(Math.max(Math.round(last - first), fewest), this.end);
    this.first = Math.min(Math.max(Math.round((first + last - span) / 2), 0), this.end - span);
    this.last = this.first + span;
  }

  // At most `most` ticks: on years or months if the period holds some, else on days.
  ticks(most) {
    const month = (day) => 12 * this.days[day].slice(0, 4) + (this.days[day].slice(5, 7) - 1);
    const [from, to] = [month(this.first) + 1, month(this.last)];
    if (to - from < 2) {
      const apart = Math.ceil((this.last - this.first + 1) / (0.6 * most));
      const days = this.visibleDays().filter((_, index) => index % apart === apart >> 1);
      return { tickvals: days.map((day) => this.times[day]), ticktext: days.map(this.name) };
    }
    const apart =
      MONTHS_APART.find((step) => (to - from) / step <= (step < 12 ? 0.7 : 1) * most) ?? 1200;
    const months = [];
    for (let m = apart * Math.ceil(from / apart); m <= to; m += apart)
      months.push([Math.floor(m / 12), m % 12]);
    return {
      tickvals: months.map(([year, m]) => Date.UTC(year, m)),
      ticktext: months.map(([year, m]) => (apart < 12 ? `${MONTHS[m]} ${year}` : `${year}`)),
    };
  }

  axis(width) {
    const [from, to] = [this.times[this.first], this.times[this.last]];
    const margin = (to - from) / 200 || 1;
    return {
      type: "linear",
      range: [from - margin, to + margin],
      ...(this.dated ? this.ticks(width / 75) : { tickformat: "d" }),
    };
  }
}

const periods = report.calendars.map((days) => new Period(days));
