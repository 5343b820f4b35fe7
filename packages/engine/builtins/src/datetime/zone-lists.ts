/** The rows of `pg_timezone_names` and `pg_timezone_abbrevs`, as they stand at the start of the transaction. */
import { INVALID_OID } from '@quintet/runtime';
import {
  boolType,
  type DataType,
  type Environment,
  findAbbreviation,
  findTimeZone,
  interval,
  intervalType,
  MICROS_PER_SECOND,
  NO_TYPMOD,
  type RecordValue,
  textType,
  type TimeZone,
  type Value,
  wholeSeconds,
  ZONE_ABBREVIATIONS,
  ZONE_NAMES,
} from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';

type Row = Readonly<Record<string, Value>>;

const COLUMN_TYPES: Readonly<Record<string, DataType>> = {
  name: textType,
  abbrev: textType,
  utc_offset: intervalType,
  is_dst: boolType,
};

function presentColumns(zone: TimeZone, env: Environment): Row {
  const { abbreviation, offset, isDst } = zone.periodAt(wholeSeconds(env.transactionStart));
  return { abbrev: abbreviation, utc_offset: interval(0, 0, offset * MICROS_PER_SECOND), is_dst: isDst };
}

export function* zoneNameRows(env: Environment): Iterable<Row> {
  for (const name of ZONE_NAMES) yield { name, ...presentColumns(findTimeZone(name)!, env) };
}

export function* zoneAbbreviationRows(env: Environment): Iterable<Row> {
  for (const abbrev of ZONE_ABBREVIATIONS) yield { ...presentColumns(findAbbreviation(abbrev)!, env), abbrev };
}

function asRecord(row: Row): RecordValue {
  const fields = Object.keys(row).map((name) => ({
    name,
    type: COLUMN_TYPES[name]!,
    typmod: NO_TYPMOD,
    collation: INVALID_OID,
  }));
  return { fields, values: Object.values(row) };
}

export const ZONE_LISTS: Family = [
  fn('pg_timezone_names()', (env: Environment) => Array.from(zoneNameRows(env), asRecord)),
  fn('pg_timezone_abbrevs()', (env: Environment) => Array.from(zoneAbbreviationRows(env), asRecord)),
];
