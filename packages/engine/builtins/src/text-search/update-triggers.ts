/** The trigger functions that keep a `tsvector` column in step with columns of text. */
import type { TriggerCall } from '@quintet/executor';
import { type Oid, SqlError } from '@quintet/runtime';
import { baseType, type RecordValue, TypeOid } from '@quintet/types';
import { type Body, type Family, fn, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { findTextSearchObject, parseQualifiedName } from '../system/object-names.ts';
import { Configuration, objectWithOid } from './configuration.ts';
import { toTsVector } from './conversions.ts';

const KIND = 'text search configuration';

type ConfigurationFinder = (argument: string, row: RecordValue, env: SessionEnvironment) => Oid;

function columnOf({ fields }: RecordValue, name: string, types: readonly Oid[], typeName: string): number {
  const index = fields.findIndex((field) => field.name === name);
  if (index < 0) throw new SqlError('undefined_column', `column "${name}" does not exist`);
  if (types.includes(baseType(fields[index]!.type).oid)) return index;
  throw new SqlError('datatype_mismatch', `column "${name}" is not of ${typeName} type`);
}

const byName: ConfigurationFinder = (argument, _row, { catalog }) => {
  const name = parseQualifiedName(argument, catalog);
  // Otherwise what is stored would depend on each writer's search path.
  if (name.schema !== undefined) return findTextSearchObject(catalog, KIND, name).oid;
  throw new SqlError('invalid_parameter_value', `${KIND} name "${argument}" must be schema-qualified`);
};

const byColumn: ConfigurationFinder = (column, row) => {
  const oid = row.values[columnOf(row, column, [TypeOid.regconfig], 'regconfig')];
  if (oid === null) throw new SqlError('null_value_not_allowed', `configuration column "${column}" must not be null`);
  return oid as Oid;
};

function update(
  findConfiguration: ConfigurationFinder,
  { trigger, new: row }: TriggerCall,
  env: SessionEnvironment,
): RecordValue {
  const misused = (how: string): SqlError => new SqlError('internal_error', `tsvector_update_trigger: ${how}`);
  if (!row || trigger.timing !== 'before') throw misused('must be fired BEFORE INSERT or UPDATE, for each row');
  const [target = '', configuration = '', ...sources] = trigger.args;
  if (sources.length === 0) throw misused('arguments must be tsvector_field, ts_config, text_field1, ...');
  const position = columnOf(row, target, [TypeOid.tsvector], 'tsvector');
  const definition = objectWithOid(env, KIND, findConfiguration(configuration, row, env));
  const columns = sources.map((name) => columnOf(row, name, [TypeOid.text, TypeOid.varchar], 'a character'));
  const texts = columns.flatMap((index) => (row.values[index] as string | null) ?? []);
  const vector = toTsVector(new Configuration(definition, env), texts, 0);
  return { fields: row.fields, values: row.values.with(position, vector) };
}

function updating(findConfiguration: ConfigurationFinder): Body {
  return perCall(({ argumentTypes }) => {
    if (argumentTypes.length === 0)
      throw new SqlError('feature_not_supported', 'trigger functions can only be called as triggers');
    return (call: TriggerCall, env: SessionEnvironment) => update(findConfiguration, call, env);
  });
}

export const UPDATE_TRIGGERS: Family = [
  fn('tsvector_update_trigger()', updating(byName)),
  fn('tsvector_update_trigger_column()', updating(byColumn)),
];
