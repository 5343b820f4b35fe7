/** The method `.datetime()` of SQL/JSON paths. The fields of its template decide which of five types it gives. */
import { SqlError } from '@quintet/runtime';
import {
  checkDate,
  checkTimestamp,
  comparePrimitives,
  compareZonedTimes,
  type Environment,
  fixedZone,
  formatDate,
  formatOffset,
  formatTime,
  fromLocalTime,
  joinTimestamp,
  sessionTimeZone,
  type Timestamp,
  typeFacts,
  type ZonedTime,
} from '@quintet/types';
import { timeToZonedTime } from '../datetime/conversions.ts';
import { readByTemplate } from '../formatting/datetime-reader.ts';
import { formatError } from '../formatting/datetime-scanner.ts';
import { datetimeTemplate } from '../formatting/datetime-template.ts';

const TIMES = [
  'HH24:MI:SS.USTZH:TZM',
  'HH24:MI:SS.USTZH',
  'HH24:MI:SSTZH:TZM',
  'HH24:MI:SSTZH',
  'HH24:MI:SS.US',
  'HH24:MI:SS',
];
/** What is tried without a template. */
const ISO_TEMPLATES = [
  'YYYY-MM-DD',
  ...['', 'YYYY-MM-DD ', 'YYYY-MM-DD"T"'].flatMap((date) => TIMES.map((time) => date + time)),
];

const TIME_PATTERN = /^(HH|MI|SS|MS|US|FF|[AP]\.?M)/;
const ZONE_PATTERN = /^(TZ|OF)/;

export class PathDatetime {
  constructor(
    private readonly days: number | undefined,
    private readonly micros: number | undefined,
    private readonly offset: number | undefined,
  ) {}

  get typeName(): string {
    return typeFacts(this.#type).displayName;
  }

  get #type(): string {
    if (this.micros === undefined) return 'date';
    return (this.days === undefined ? 'time' : 'timestamp') + (this.offset === undefined ? '' : 'tz');
  }

  /** Null if only one of the two has a date. If only one has a zone, the other takes that of `session`. */
  compare(other: PathDatetime, session: Environment | undefined): number | null {
    if ((this.days === undefined) !== (other.days === undefined)) return null;
    const isMixed = (this.offset === undefined) !== (other.offset === undefined);
    if (isMixed && !session) {
      const [plain, zoned] = this.offset === undefined ? [this.#type, other.#type] : [other.#type, this.#type];
      throw new SqlError(
        'feature_not_supported',
        `cannot convert value from ${plain} to ${zoned} without time zone usage`,
        {
          hint: 'Use *_tz() function for time zone support.',
        },
      );
    }
    const env = isMixed ? session : undefined;
    if (this.days === undefined) return compareZonedTimes(this.#zonedTime(env), other.#zonedTime(env));
    return comparePrimitives(this.#instant(env), other.#instant(env));
  }

  /** In the form of ISO 8601, with the offset that it was given. */
  toString(): string {
    const { days, micros, offset } = this;
    const [date, era] = days === undefined ? [] : formatDate(days, 'ISO').split(' ');
    const zone = offset === undefined ? '' : formatOffset(offset).padEnd(6, ':00');
    const time = micros === undefined ? undefined : formatTime(micros) + zone;
    return [date, time].filter(Boolean).join('T') + (era ? ` ${era}` : '');
  }

  #zonedTime(env: Environment | undefined): ZonedTime {
    if (env && this.offset === undefined) return timeToZonedTime(this.micros!, env);
    return { micros: this.micros!, offset: this.offset ?? 0 };
  }

  #instant(env: Environment | undefined): Timestamp {
    const zone = env && this.offset === undefined ? sessionTimeZone(env) : fixedZone(this.offset ?? 0);
    return fromLocalTime(joinTimestamp(this.days!, this.micros ?? 0), zone);
  }
}

function readWith(text: string, template: string): PathDatetime {
  const nodes = datetimeTemplate(template);
  const stray = nodes.find((node) => node.kind === 'character' && !node.quoted && !"-./,':; ".includes(node.text));
  if (stray?.kind === 'character') throw formatError(`invalid datetime format separator: "${stray.text}"`);
  const names = nodes.flatMap((node) => (node.kind === 'pattern' && node.name !== 'FX' ? [node.name] : []));
  const hasDate = names.some((name) => !TIME_PATTERN.test(name) && !ZONE_PATTERN.test(name));
  const { days, micros, offset } = readByTemplate(text, template, true);
  if (!names.some((name) => TIME_PATTERN.test(name))) {
    if (!hasDate) throw formatError('datetime format is not dated and not timed');
    if (offset !== undefined) throw formatError('datetime format is zoned but not timed');
    return new PathDatetime(checkDate(days, text), undefined, undefined);
  }
  if (hasDate) checkTimestamp(joinTimestamp(days, micros));
  return new PathDatetime(hasDate ? days : undefined, micros, offset);
}

export function readPathDatetime(text: unknown, template: string | undefined): PathDatetime {
  const condition = 'invalid_argument_for_sql_json_datetime_function';
  if (typeof text !== 'string')
    throw new SqlError(condition, 'jsonpath item method .datetime() can only be applied to a string');
  if (template !== undefined) return readWith(text, template);
  for (const candidate of ISO_TEMPLATES) {
    try {
      return readWith(text, candidate);
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
    }
  }
  throw new SqlError(condition, `datetime format is not recognized: "${text}"`, {
    hint: 'Use a datetime template argument to specify the input data format.',
  });
}
