/** Functions that give facts of the catalog and the grammar as rows. */
import { catalogOid, Privilege } from '@quintet/catalog';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { type ArrayValue, NO_TYPMOD, type RecordValue, type Row, toInt8, builtinTypeOid } from '@quintet/types';
import keywords from '../facts/all-keywords.json' with { type: 'json' };
import { routineFacts } from '../facts/routine-facts.ts';
import { type Declaration, type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';

const KEYWORD_CLASSES: Readonly<Record<string, string>> = {
  U: 'unreserved',
  C: 'unreserved (cannot be function or type name)',
  T: 'reserved (can be function or type name)',
  R: 'reserved',
};

function asResult(
  signature: string,
  rows: readonly Row[],
  env: SessionEnvironment,
): RecordValue | RecordValue[] | null {
  const { outColumns, returnsSet } = routineFacts(signature);
  const fields = outColumns.map(({ name, type: spelling }) => {
    const type = env.type(builtinTypeOid(spelling));
    return { name, type, typmod: NO_TYPMOD, collation: type.collation };
  });
  const records = rows.map((values) => ({ fields, values }));
  return returnsSet ? records : (records[0] ?? null);
}

/** For a function with OUT parameters. `rowsOf` gives their values, in one row unless the function returns a set. */
function recordFunction(signature: string, rowsOf: (...args: never[]) => readonly Row[]): Declaration | Family {
  return fn(signature, (...args: never[]) => asResult(signature, rowsOf(...args), args.at(-1)!));
}

/** PostgreSQL defines such a view by the function. Here it is the other way round. */
export function viewAsFunction(signature: string, view: string): Declaration | Family {
  function* read(env: SessionEnvironment): Task<RecordValue | RecordValue[] | null> {
    return asResult(signature, (yield* env.catalog.computedRows(catalogOid(view)!, env))([]), env);
  }
  return fn(signature, read, { suspends: true });
}

function keywordRows(): Row[] {
  const rows = Object.entries(keywords).flatMap(([key, words]) => {
    const [code, isBare] = [key[0]!, key.endsWith('bare')];
    const label = isBare ? 'can be bare label' : 'requires AS';
    return words.split(' ').map((word) => [word, code, isBare, KEYWORD_CLASSES[code]!, label]);
  });
  return rows.sort((a, b) => (a[0]! < b[0]! ? -1 : 1));
}

function optionRows({ elements }: ArrayValue): Row[] {
  return elements.map((option) => {
    if (option === null) throw new SqlError('null_value_not_allowed', 'null array element not allowed in this context');
    const [name, ...value] = (option as string).split('=');
    return [name!, value.length > 0 ? value.join('=') : null];
  });
}

function sequenceParameters(oid: Oid, { catalog }: SessionEnvironment): Row[] {
  const sequence = catalog.objects.find(oid);
  if (sequence?.kind !== 'sequence') throw new SqlError('wrong_object_type', `relation ${oid} is not a sequence`);
  catalog.rights.require(sequence, Privilege.SELECT | Privilege.UPDATE | Privilege.USAGE);
  const number = (name: 'start' | 'min' | 'max' | 'increment' | 'cache'): Row[number] => toInt8(BigInt(sequence[name]));
  const bounds = (['start', 'min', 'max', 'increment'] as const).map(number);
  return [[...bounds, sequence.cycle, number('cache'), sequence.type]];
}

export const CATALOG_RECORDS: Family = [
  recordFunction('pg_get_keywords()', keywordRows),
  recordFunction('pg_options_to_table(text[])', optionRows),
  recordFunction('pg_sequence_parameters(oid)', sequenceParameters),
];
