/** The three ways to name a zone, in any case: `America/New_York`, `EST5EDT,M3.2.0,M11.1.0`, and `EST`. */
import { SqlError } from '@quintet/runtime';
import facts from '../../facts/time-zones.json' with { type: 'json' };
import { compileZone } from './iana-zone.ts';
import { parsePosixZone } from './posix-zone.ts';
import { changingZone, type TimeZone } from './time-zone.ts';

const ZONES: Readonly<Record<string, string>> = facts.zones;
const LINKS: Readonly<Record<string, string>> = facts.links;
/** Either seconds east, with `D` for daylight saving, or the zone whose history gives the meaning. */
const ABBREVIATIONS: Readonly<Record<string, string>> = facts.abbreviations;
const MAX_NAME_LENGTH = 255;
const MAX_CACHED_ZONES = 256;

export const ZONE_NAMES: readonly string[] = [...Object.keys(ZONES), ...Object.keys(LINKS)];
export const ZONE_ABBREVIATIONS: readonly string[] = Object.keys(ABBREVIATIONS);

const SPELLINGS = new Map(ZONE_NAMES.map((name) => [name.toUpperCase(), name]));
const zones = new Map<string, TimeZone>();
const abbreviations = new Map<string, TimeZone>();

export function canonicalZoneName(name: string): string {
  return SPELLINGS.get(name.toUpperCase()) ?? name.toUpperCase();
}

function loadZone(name: string): TimeZone | undefined {
  const known = SPELLINGS.get(name.toUpperCase());
  if (known) return compileZone(ZONES[LINKS[known] ?? known]!);
  return name.length <= MAX_NAME_LENGTH ? parsePosixZone(name.toUpperCase()) : undefined;
}

/** By IANA's name or POSIX's notation. */
export function findTimeZone(name: string): TimeZone | undefined {
  let zone = zones.get(name);
  if (!zone && (zone = loadZone(name))) {
    if (zones.size >= MAX_CACHED_ZONES) zones.clear();
    zones.set(name, zone);
  }
  return zone;
}

/** One such as `MSK` means what it last meant in its zone, or the zone's own time if the zone never used it. */
function loadAbbreviation(abbreviation: string): TimeZone {
  const [meaning, mark] = ABBREVIATIONS[abbreviation]!.split(' ') as [string, string?];
  const offset = Number(meaning);
  if (!Number.isNaN(offset)) return changingZone([{ start: -Infinity, offset, isDst: mark === 'D', abbreviation }]);
  const zone = findTimeZone(meaning)!;
  const [first, ...later] = zone.transitions.filter((period) => period.abbreviation === abbreviation);
  return first ? { ...changingZone([{ ...first, start: -Infinity }, ...later]), home: zone } : zone;
}

export function findAbbreviation(word: string): TimeZone | undefined {
  const abbreviation = word.toUpperCase();
  if (!Object.hasOwn(ABBREVIATIONS, abbreviation)) return undefined;
  if (!abbreviations.has(abbreviation)) abbreviations.set(abbreviation, loadAbbreviation(abbreviation));
  return abbreviations.get(abbreviation);
}

/** As AT TIME ZONE reads it: an abbreviation goes before a zone of the same name. */
export function resolveTimeZone(name: string): TimeZone {
  const zone = findAbbreviation(name) ?? findTimeZone(name);
  if (!zone) throw new SqlError('invalid_parameter_value', `time zone "${name}" not recognized`);
  return zone;
}
