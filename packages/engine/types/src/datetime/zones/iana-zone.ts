/**
 * Works out a zone's transitions from its lines in IANA's database. Each line holds until a moment, and may name a
 * set of daylight-saving rules:
 *
 *     offset  rules  abbreviation  until                from  to  month  day    at  saves  letter
 *     -8      CA     P%sT          1967                 2007  ma  Mar    Su>=8  2   1      D
 *     -8      u      P%sT                               2007  ma  N      Su>=1  2   0      S
 *
 * Words may be cut short. A time of day is on the wall clock, or with `s` in standard time, or with `u` in UTC.
 */
import facts from '../../facts/time-zones.json' with { type: 'json' };
import { DAY_NAMES, dayOfWeek, daysFromCivil, daysInMonth, modulo, MONTH_NAMES, SECONDS_PER_DAY } from '../calendar.ts';
import { changingZone, clockSeconds, CYCLE_YEARS, formatOffset, type TimeZone, type Transition } from './time-zone.ts';

const RULES: Readonly<Record<string, string>> = facts.rules;

interface Moment {
  readonly seconds: number;
  readonly clock: string | undefined;
}

interface Saving {
  readonly saved: number;
  readonly letter: string;
}

function dayOf(year: number, month: number, spelling: string): number {
  const [, last, weekday, relation, day] = /^(last)?([A-Za-z]*)([<>]=)?(\d*)$/.exec(spelling)!;
  const anchor = daysFromCivil({ year, month, day: last ? daysInMonth(year, month) : Number(day) });
  if (!weekday) return anchor;
  const ahead = DAY_NAMES.findIndex((name) => name.startsWith(weekday)) - dayOfWeek(anchor);
  return relation === '>=' ? anchor + modulo(ahead, 7) : anchor - modulo(-ahead, 7);
}

function momentOf(year: number, [month = 'Ja', day = '1', time = '0']: readonly string[]): Moment {
  const days = dayOf(year, MONTH_NAMES.findIndex((name) => name.startsWith(month)) + 1, day);
  return { seconds: days * SECONDS_PER_DAY + clockSeconds(time), clock: time.at(-1) };
}

function instantOf({ seconds, clock }: Moment, standard: number, saved: number): number {
  return clock === 'u' ? seconds : seconds - standard - (clock === 's' ? 0 : saved);
}

/** Every change that a set of rules makes up to `lastYear`, in order. */
function changesOf(rules: string, lastYear: number): (Moment & Saving)[] {
  const changes = [];
  for (const rule of rules.split(';')) {
    const [from, to, ...fields] = rule.split(' ') as [string, string, ...string[]];
    const last = Math.min(to.startsWith('o') ? Number(from) : Number(to) || Infinity, lastYear);
    const saving = { saved: clockSeconds(fields[3]!), letter: fields[4] === '-' ? '' : fields[4]! };
    for (let year = Number(from); year <= last; year++) changes.push({ ...momentOf(year, fields), ...saving });
  }
  return changes.sort((a, b) => a.seconds - b.seconds);
}

function transition(start: number, standard: number, format: string, { saved, letter }: Saving): Transition {
  const offset = standard + saved;
  const pattern = format.split('/').at(saved === 0 ? 0 : -1)!;
  const abbreviation = pattern.replace('%s', letter).replace('%z', () => formatOffset(offset).replaceAll(':', ''));
  return { start, offset, isDst: saved !== 0, abbreviation };
}

/** A change of line and a change by rule at the same reading of the wall clock are one transition. */
function append(transitions: Transition[], next: Transition): void {
  const [before, last] = [transitions.at(-2), transitions.at(-1)];
  if (before && last && next.start + last.offset <= last.start + before.offset) {
    transitions[transitions.length - 1] = { ...next, start: last.start };
  } else transitions.push(next);
}

export function compileZone(lines: string): TimeZone {
  const transitions: Transition[] = [];
  let start = -Infinity;
  for (const line of lines.split(';')) {
    const [offset, rules, format, year, ...rest] = line.split(' ') as [string, string, string, ...string[]];
    const standard = clockSeconds(offset);
    const until = year ? momentOf(Number(year), rest) : { seconds: Infinity, clock: 'u' };
    const hasRules = Object.hasOwn(RULES, rules);
    const changes = hasRules ? changesOf(RULES[rules]!, Number(year ?? CYCLE_YEARS.last) + 1) : [];
    let saving: Saving = {
      saved: hasRules || rules === '-' ? 0 : clockSeconds(rules),
      letter: changes.find(({ saved }) => saved === 0)?.letter ?? '',
    };
    for (const change of changes) {
      const instant = instantOf(change, standard, saving.saved);
      if (instant >= instantOf(until, standard, saving.saved)) break;
      if (instant > start) {
        append(transitions, transition(start, standard, format, saving));
        start = instant;
      }
      saving = change;
    }
    append(transitions, transition(start, standard, format, saving));
    start = instantOf(until, standard, saving.saved);
  }
  return changingZone(transitions);
}
