/**
 * Reads a column as CREATE TABLE and ADD COLUMN write it. Its name, type and NOT NULL are known at once. Its default,
 * its sequence and its constraints may refer to the table, so they wait until the column is in the catalog.
 */
import { bodiesOf, itemsOf, qualifiedName, stringsOf, type Syntax } from '@quintet/analyzer';
import type { ColumnDefinition, StoredExpression } from '@quintet/catalog';
import { COMPRESSION_METHODS, type CompressionMethod } from '@quintet/format';
import { type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import { defaultExpression, generationExpression, nextValueExpression } from '../expressions.ts';
import { generatedName } from '../generated-names.ts';
import { optionsByName } from '../options.ts';
import type { SchemaChange } from '../schema-change.ts';
import { addSequence, readSequenceParameters, type SequenceParameters } from '../sequences.ts';
import { type ColumnType, type NewColumn, resolveColumnType, rowDefinition, updateColumn } from './columns.ts';

export interface ColumnSequence {
  readonly parameters: SequenceParameters;
  readonly name?: string;
  /** Unless it is as its table is. */
  readonly unlogged?: boolean;
}

export interface ColumnPlan {
  readonly column: NewColumn;
  /** The default, or for a generated column its expression. */
  readonly expression?: Syntax.Node;
  readonly sequence?: ColumnSequence;
  /** In the form of table constraints. */
  readonly constraints: readonly Syntax.Constraint[];
}

const SERIALS: Readonly<Record<string, string>> = {
  smallserial: 'int2',
  serial2: 'int2',
  serial: 'int4',
  serial4: 'int4',
  bigserial: 'int8',
  serial8: 'int8',
};

const VALUE_SOURCES: Readonly<Record<string, readonly [singular: string, repeated: string]>> = {
  CONSTR_DEFAULT: ['default', 'default values specified'],
  CONSTR_IDENTITY: ['identity', 'identity specifications'],
  CONSTR_GENERATED: ['generation expression', 'generation clauses specified'],
};

function stringNode(sval: string): Syntax.Node {
  return { String: { sval } };
}

/** The integer type that `serial` or one of its kin stands for. */
function serialTypeName({ names, arrayBounds, ...rest }: Syntax.TypeName): Syntax.TypeName | undefined {
  const name = stringsOf(names).join('.');
  if (!Object.hasOwn(SERIALS, name)) return undefined;
  if (arrayBounds) throw new SqlError('feature_not_supported', 'array of serial is not implemented');
  return { ...rest, names: ['pg_catalog', SERIALS[name]!].map(stringNode) };
}

export function identityOf({ generated_when }: Syntax.Constraint): ColumnDefinition['identity'] {
  return generated_when === 'a' ? 'always' : 'by default';
}

export function identitySequence(change: SchemaChange, constraint: Syntax.Constraint, type: Oid): ColumnSequence {
  const options = optionsByName(constraint.options);
  const name = options.has('sequence_name')
    ? qualifiedName(itemsOf(options.get('sequence_name')!.arg)).name
    : undefined;
  const unlogged = options.has('unlogged') || (options.has('logged') ? false : undefined);
  return { parameters: readSequenceParameters(change, options, type), name, unlogged };
}

/** DEFERRABLE and the like follow the constraint that they qualify, as if they were constraints themselves. */
function withAttributes(constraints: readonly Syntax.Constraint[]): Syntax.Constraint[] {
  const result: Syntax.Constraint[] = [];
  for (const constraint of constraints) {
    const attribute = /^CONSTR_ATTR_(.*)/.exec(constraint.contype!)?.[1];
    const last = result.at(-1);
    if (constraint.contype === 'CONSTR_NOTNULL' && constraint.is_no_inherit) throw unsupported('NOT NULL NO INHERIT');
    if (attribute === undefined) result.push({ ...constraint });
    else if (attribute.endsWith('ENFORCED')) throw unsupported(attribute.replace('_', ' '));
    else if (!last || !/PRIMARY|UNIQUE|FOREIGN|EXCLUSION/.test(last.contype!)) {
      throw new SqlError('syntax_error', `misplaced ${attribute.replace('_', ' ')} clause`);
    } else if (attribute.endsWith('DEFERRABLE')) last.deferrable = attribute === 'DEFERRABLE';
    else last.initdeferred = attribute === 'DEFERRED';
    if (last?.initdeferred && last.deferrable === false) {
      throw new SqlError('syntax_error', 'constraint declared INITIALLY DEFERRED must be DEFERRABLE');
    }
  }
  return result;
}

/** Undefined for the default. */
export function compressionNamed(
  { catalog }: SchemaChange,
  name: string | undefined,
  oid: Oid,
): CompressionMethod | undefined {
  if (name === undefined || name === 'default') return undefined;
  const type = catalog.type(oid);
  if (type.disk.storage === 'plain')
    throw new SqlError('feature_not_supported', `column data type ${type.displayName()} does not support compression`);
  const method = COMPRESSION_METHODS.find((each) => each === name);
  if (!method) throw new SqlError('invalid_parameter_value', `invalid compression method "${name}"`);
  return method;
}

/** `given` is the type of a column that the statement only adds options to. */
export function planColumn(
  change: SchemaChange,
  syntax: Syntax.ColumnDef,
  tableName: string,
  given?: ColumnType,
): ColumnPlan {
  const name = syntax.colname!;
  if (syntax.storage_name) throw unsupported('STORAGE in a column definition');
  const serial = syntax.typeName && serialTypeName(syntax.typeName);
  const type = given ?? resolveColumnType(change, { ...syntax, typeName: serial ?? syntax.typeName });
  const all = withAttributes(bodiesOf(syntax.constraints, 'Constraint'));
  if (serial) all.push({ contype: 'CONSTR_DEFAULT' }, { contype: 'CONSTR_NOTNULL' });
  const has = (kind: Syntax.ConstrType): boolean => all.some(({ contype }) => contype === kind);
  const conflict = (what: string): SqlError =>
    new SqlError('syntax_error', `${what} for column "${name}" of table "${tableName}"`);

  const [source, rival] = all.filter(({ contype }) => contype! in VALUE_SOURCES);
  if (source && rival) {
    const [first, second] = [VALUE_SOURCES[source.contype!]!, VALUE_SOURCES[rival.contype!]!];
    throw conflict(first === second ? `multiple ${first[1]}` : `both ${first[0]} and ${second[0]} specified`);
  }
  const identity = source?.contype === 'CONSTR_IDENTITY' ? identityOf(source) : undefined;
  const generated = source?.contype === 'CONSTR_GENERATED' || undefined;
  if (generated && source!.generated_kind !== 's') throw unsupported('a generated column that is not STORED');
  const notNull = has('CONSTR_NOTNULL') || identity !== undefined;
  if (notNull && has('CONSTR_NULL')) throw conflict('conflicting NULL/NOT NULL declarations');

  const serialSequence = serial && { parameters: readSequenceParameters(change, new Map(), type.type) };
  return {
    column: {
      name,
      ...type,
      notNull: notNull || has('CONSTR_PRIMARY'),
      generated,
      identity,
      compression: compressionNamed(change, syntax.compression, type.type),
    },
    expression: source?.raw_expr,
    sequence: identity ? identitySequence(change, source!, type.type) : serialSequence,
    constraints: all
      .filter(
        ({ contype }) => !(contype! in VALUE_SOURCES) && contype !== 'CONSTR_NULL' && contype !== 'CONSTR_NOTNULL',
      )
      .map((constraint) => ({ ...constraint, keys: [stringNode(name)] })),
  };
}

export function* setDefault(
  change: SchemaChange,
  oid: Oid,
  attnum: number,
  expression: StoredExpression | undefined,
): Task<void> {
  yield* updateColumn(change, oid, attnum, { default: expression && { ...expression, oid: yield* change.newOid() } });
}

/** Gives a column, which is in the catalog by now, the sequence or the expression that its values come from. */
export function* addValueSource(
  change: SchemaChange,
  oid: Oid,
  attnum: number,
  { expression, sequence }: Pick<ColumnPlan, 'expression' | 'sequence'>,
): Task<void> {
  const relation = rowDefinition(change, oid);
  const column = relation.columns[attnum - 1]!;
  if (sequence) {
    const name = sequence.name ?? generatedName(change.objects, relation, [column.name], 'seq', 'relation');
    const owner = { table: oid, attnum, identity: column.identity !== undefined };
    const unlogged = sequence.unlogged ?? (relation.kind === 'table' && relation.unlogged);
    const sequenceOid = yield* addSequence(
      change,
      { name, namespace: relation.namespace, owner, unlogged },
      sequence.parameters,
    );
    yield* setDefault(change, oid, attnum, nextValueExpression(change, sequenceOid, column));
  } else if (expression) {
    const stored = column.generated
      ? generationExpression(change, expression, relation, column)
      : defaultExpression(change, expression, column);
    yield* setDefault(change, oid, attnum, stored);
  }
}
