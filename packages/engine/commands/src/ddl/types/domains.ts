/** CREATE DOMAIN and ALTER DOMAIN. */
import { bodiesOf, bodyOf, loadTree, type Syntax } from '@quintet/analyzer';
import type { CheckDefinition, DomainDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { SqlError, type Task } from '@quintet/runtime';
import type { DataType, Value } from '@quintet/types';
import { defaultExpression, domainCheckExpression, immutableEvaluator } from '../expressions.ts';
import { generatedName } from '../generated-names.ts';
import type { SchemaChange } from '../schema-change.ts';
import { resolveColumnType } from '../tables/columns.ts';
import { checkConstraintNameIsFree } from '../tables/constraints.ts';
import { scanRows } from '../tables/table-files.ts';
import { columnsHolding, newType, storedInside, typeToAlter } from './user-types.ts';

const IMPOSSIBLE: Partial<Record<Syntax.ConstrType, string>> = {
  CONSTR_UNIQUE: 'unique',
  CONSTR_PRIMARY: 'primary key',
  CONSTR_EXCLUSION: 'exclusion',
  CONSTR_FOREIGN: 'foreign key',
};

function noSuchDomainConstraint({ name }: DomainDefinition, constraint: string): SqlError {
  return new SqlError('undefined_object', `constraint "${constraint}" of domain "${name}" does not exist`);
}

function checkInheritable({ is_no_inherit }: Syntax.Constraint): void {
  if (is_no_inherit)
    throw new SqlError('invalid_object_definition', 'constraints for domains cannot be marked NO INHERIT');
}

function* readCheck(change: SchemaChange, domain: DomainDefinition, syntax: Syntax.Constraint): Task<CheckDefinition> {
  const { contype, conname, raw_expr, skip_validation } = syntax;
  if (IMPOSSIBLE[contype!])
    throw new SqlError('syntax_error', `${IMPOSSIBLE[contype!]} constraints not possible for domains`);
  if (contype !== 'CONSTR_CHECK')
    throw new SqlError('feature_not_supported', 'this kind of constraint is not supported for domains');
  checkInheritable(syntax);
  const name = conname ?? generatedName(change.objects, domain, [], 'check', 'constraint');
  checkConstraintNameIsFree(change, domain, name);
  return {
    name,
    expression: domainCheckExpression(change, raw_expr!, domain),
    validated: !skip_validation,
    oid: yield* change.newOid(),
  };
}

function withDefault(
  change: SchemaChange,
  domain: DomainDefinition,
  syntax: Syntax.Node | undefined,
): DomainDefinition {
  return { ...domain, default: syntax && defaultExpression(change, syntax, { ...domain, type: domain.base }) };
}

export function* createDomain(statement: Syntax.CreateDomainStmt, change: SchemaChange): Task<string> {
  const identity = yield* newType(change, statement.domainname);
  const { type: base, typmod, collation } = resolveColumnType(change, statement);
  const baseType = change.catalog.type(base);
  if (baseType.kind === 'pseudo') {
    throw new SqlError('datatype_mismatch', `"${baseType.displayName()}" is not a valid base type for a domain`);
  }
  const constraints = bodiesOf(statement.constraints, 'Constraint');
  const [defaults, nulls, notNulls] = (['CONSTR_DEFAULT', 'CONSTR_NULL', 'CONSTR_NOTNULL'] as const).map((kind) =>
    constraints.filter(({ contype }) => contype === kind),
  );
  notNulls!.forEach(checkInheritable);
  if (defaults!.length > 1) throw new SqlError('syntax_error', 'multiple default expressions');
  if (nulls!.length > 0 && notNulls!.length > 0)
    throw new SqlError('syntax_error', 'conflicting NULL/NOT NULL constraints');

  const inherited = baseType.domain && change.objects.get(base, 'domain').default;
  let domain: DomainDefinition = {
    kind: 'domain',
    ...identity,
    base,
    typmod,
    collation,
    notNull: notNulls!.length > 0,
    checks: [],
  };
  domain = defaults![0] ? withDefault(change, domain, defaults![0].raw_expr) : { ...domain, default: inherited };
  yield* change.put(domain);
  for (const syntax of constraints.filter(({ contype }) => !/^CONSTR_(DEFAULT|NULL|NOTNULL)$/.test(contype!))) {
    domain = { ...domain, checks: [...domain.checks, yield* readCheck(change, domain, syntax)] };
    yield* change.put(domain);
  }
  return 'CREATE DOMAIN';
}

/** Tests every stored value of the domain, and of those built on it. The locks keep new ones out until the commit. */
function* verifyValues(
  change: SchemaChange,
  domain: DomainDefinition,
  isAllowed: (value: Value) => boolean,
  violation: [condition: 'check_violation' | 'not_null_violation', contains: string],
): Task<void> {
  const isBuiltOn = (type: DataType | undefined): boolean =>
    type !== undefined && (type.oid === domain.oid || isBuiltOn(type.domain?.base));
  for (const { table } of columnsHolding(change, domain.oid)) yield* change.transaction.lock(table.oid, LockMode.share);
  for (const holder of columnsHolding(change, domain.oid)) {
    const { table, column } = holder;
    if (!isBuiltOn(change.catalog.type(column.type))) throw storedInside(`type "${domain.name}"`, holder);
    yield* scanRows(change, change.catalog.heap(table.oid), (rows) => {
      if (rows.every((row) => isAllowed(row[column.attnum - 1]!))) return;
      const message = `column "${column.name}" of table "${table.name}" contains ${violation[1]}`;
      throw new SqlError(violation[0], message, { table: table.name, column: column.name });
    });
  }
}

function verifyCheck(change: SchemaChange, domain: DomainDefinition, { expression }: CheckDefinition): Task<void> {
  const evaluate = immutableEvaluator(change.env, [loadTree(change.catalog, expression.tree)]);
  return verifyValues(change, domain, (value) => evaluate([value])[0] !== false, [
    'check_violation',
    'values that violate the new constraint',
  ]);
}

function* altered(
  change: SchemaChange,
  domain: DomainDefinition,
  statement: Syntax.AlterDomainStmt,
): Task<DomainDefinition> {
  const { checks } = domain;
  const position = checks.findIndex(({ name }) => name === statement.name);
  switch (statement.subtype) {
    case 'T':
      return withDefault(change, domain, statement.def);
    case 'N':
      return { ...domain, notNull: false };
    case 'O':
      if (!domain.notNull)
        yield* verifyValues(change, domain, (value) => value !== null, ['not_null_violation', 'null values']);
      return { ...domain, notNull: true };
    case 'C': {
      const check = yield* readCheck(change, domain, bodyOf(statement.def, 'Constraint')!);
      if (check.validated) yield* verifyCheck(change, domain, check);
      return { ...domain, checks: [...checks, check] };
    }
    case 'X':
      if (position < 0) change.skipOrThrow(statement.missing_ok, noSuchDomainConstraint(domain, statement.name!));
      return { ...domain, checks: checks.filter((_check, index) => index !== position) };
    default:
      if (position < 0) throw noSuchDomainConstraint(domain, statement.name!);
      yield* verifyCheck(change, domain, checks[position]!);
      return { ...domain, checks: checks.with(position, { ...checks[position]!, validated: true }) };
  }
}

export function* alterDomain(statement: Syntax.AlterDomainStmt, change: SchemaChange): Task<string> {
  yield* change.put(yield* altered(change, yield* typeToAlter(change, statement.typeName, 'domain'), statement));
  return 'ALTER DOMAIN';
}
