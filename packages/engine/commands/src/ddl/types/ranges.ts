/** CREATE TYPE AS RANGE, which makes the multirange type too. */
import { bodyOf, qualifiedName, resolveCollation, resolveTypeName, type Syntax } from '@quintet/analyzer';
import { CONSTRUCTOR_COUNTS } from '@quintet/catalog';
import { INVALID_OID, type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import { baseType, clipToBytes, CollationOid, type DataType, MAX_NAME_BYTES, TypeOid } from '@quintet/types';
import { nameIn, optionsByName } from '../options.ts';
import type { SchemaChange } from '../schema-change.ts';
import { newType } from './user-types.ts';

const ATTRIBUTES = ['subtype', 'subtype_opclass', 'collation', 'canonical', 'subtype_diff', 'multirange_type_name'];

function* newOids(change: SchemaChange, count: number): Task<Oid[]> {
  const oids: Oid[] = [];
  while (oids.length < count) oids.push(yield* change.newOid());
  return oids;
}

function checkSubtype(subtype: DataType): void {
  const name = subtype.displayName();
  if (subtype.kind === 'pseudo') throw new SqlError('datatype_mismatch', `range subtype cannot be ${name}`);
  if (subtype.compare) return;
  throw new SqlError('undefined_object', `data type ${name} has no default operator class for access method "btree"`);
}

/** The function is advice for building indexes, on which no answer depends. */
function findDifference({ catalog }: SchemaChange, option: Syntax.DefElem, subtype: DataType): Oid {
  const name = qualifiedName(nameIn(option));
  const type = subtype.displayName();
  const found = catalog
    .findRoutines(name)
    .find(({ argumentTypes }) => argumentTypes.join() === [subtype.oid, subtype.oid].join());
  if (!found) throw new SqlError('undefined_function', `function ${name.name}(${type}, ${type}) does not exist`);
  const fault =
    found.resultType !== TypeOid.float8
      ? 'return type double precision'
      : found.volatility !== 'immutable' && 'be immutable';
  if (fault) throw new SqlError('invalid_object_definition', `range subtype diff function ${name.name} must ${fault}`);
  return found.oid;
}

function multirangeName(range: string): string {
  if (range.includes('range')) return clipToBytes(range.replace('range', 'multirange'), MAX_NAME_BYTES);
  return `${clipToBytes(range, MAX_NAME_BYTES - '_multirange'.length)}_multirange`;
}

export function* createRange(statement: Syntax.CreateRangeStmt, change: SchemaChange): Task<string> {
  const range = yield* newType(change, statement.typeName);
  const options = optionsByName(statement.params);
  const stranger = [...options.keys()].find((name) => !ATTRIBUTES.includes(name));
  if (stranger) throw new SqlError('syntax_error', `type attribute "${stranger}" not recognized`);
  const [element, orderedBy, collate, canonical, difference, multirangeAs] = ATTRIBUTES.map((name) =>
    options.get(name),
  );
  if (!element) throw new SqlError('syntax_error', 'type attribute "subtype" is required');
  const subtype = resolveTypeName(change.catalog, bodyOf(element.arg, 'TypeName') ?? { names: nameIn(element) }).type;
  checkSubtype(subtype);
  const ownClass = `${baseType(subtype).name}_ops`;
  const operatorClass = orderedBy ? qualifiedName(nameIn(orderedBy)).name : ownClass;
  const byCodePoint = subtype.category === 'S' && /^(text|varchar|bpchar)_pattern_ops$/.test(operatorClass);
  if (operatorClass !== ownClass && !byCodePoint)
    throw unsupported(`a range of ${subtype.displayName()} ordered by "${operatorClass}"`);
  if (collate && subtype.collation === INVALID_OID) {
    throw new SqlError('wrong_object_type', 'range collation specified but subtype does not support collation');
  }
  if (canonical) throw unsupported('a range type with a canonical function');

  const collation = collate ? resolveCollation(change, nameIn(collate)) : subtype.collation;
  const ownSchema = change.catalog.namespaceName(range.namespace);
  const defaultName = [ownSchema, multirangeName(range.name)].map((sval) => ({ String: { sval } }));
  const multirange = yield* newType(change, multirangeAs ? nameIn(multirangeAs) : defaultName);
  yield* change.put({
    kind: 'range',
    ...range,
    subtype: subtype.oid,
    collation: byCodePoint ? CollationOid.C : collation,
    multirange: multirange.oid,
    difference: difference && findDifference(change, difference, subtype),
    constructors: yield* newOids(change, CONSTRUCTOR_COUNTS.range),
  });
  const constructors = yield* newOids(change, CONSTRUCTOR_COUNTS.multirange);
  yield* change.put({ kind: 'multirange', ...multirange, range: range.oid, constructors });
  return 'CREATE TYPE';
}
