/** CREATE SCHEMA. */
import { kindOf, type NodeKind, type Syntax } from '@quintet/analyzer';
import { INVALID_OID, SqlError, type Task } from '@quintet/runtime';
import { quoteIdentifier } from '@quintet/types';
import type { SchemaChange } from './schema-change.ts';
import { roleOf } from '../security/role-names.ts';

/** The statements inside CREATE SCHEMA run in this order, so that they may refer to later ones. Each names its object so. */
const ELEMENTS: Partial<Record<NodeKind, string>> = {
  CreateSeqStmt: 'sequence',
  CreateStmt: 'relation',
  ViewStmt: 'view',
  IndexStmt: 'relation',
};

export function checkSchemaName(name: string): void {
  if (!name.startsWith('pg_')) return;
  throw new SqlError('reserved_name', `unacceptable schema name "${name}"`, {
    detail: 'The prefix "pg_" is reserved for system schemas.',
  });
}

function placedIn(schema: string, element: Syntax.Node): Syntax.Node {
  const kind = kindOf(element);
  const field = ELEMENTS[kind];
  if (!field) return element;
  const body = (element as Record<NodeKind, Record<string, Syntax.RangeVar>>)[kind];
  const { schemaname = schema } = body[field]!;
  if (schemaname !== schema) {
    const message = `CREATE specifies a schema (${schemaname}) different from the one being created (${schema})`;
    throw new SqlError('invalid_schema_definition', message);
  }
  return { [kind]: { ...body, [field]: { ...body[field], schemaname } } } as unknown as Syntax.Node;
}

export function* createSchema(
  statement: Syntax.CreateSchemaStmt,
  change: SchemaChange,
  run: (element: Syntax.Node) => Task<string>,
): Task<string> {
  const { settings, identity, database } = change.env;
  const owner = roleOf(change.env, statement.authrole ?? { roletype: 'ROLESPEC_CURRENT_USER' });
  const name = statement.schemaname ?? owner.name;
  change.checkMayCreateIn(database);
  change.catalog.rights.requireMemberOf(owner.oid);
  checkSchemaName(name);
  if (!change.isNameFree('schema', INVALID_OID, name, statement.if_not_exists)) return 'CREATE SCHEMA';
  yield* change.put({ kind: 'schema', oid: yield* change.newOid(), name, namespace: INVALID_OID }, owner.oid);
  if (!statement.schemaElts) return 'CREATE SCHEMA';

  const rank = (element: Syntax.Node): number => Object.keys(ELEMENTS).indexOf(kindOf(element)) >>> 0;
  const elements = statement.schemaElts.map((element) => placedIn(name, element)).sort((a, b) => rank(a) - rank(b));
  const path = settings.get('search_path');
  settings.set('search_path', [quoteIdentifier(name), path.trim()].filter(Boolean).join(', '), true);
  for (const element of elements) yield* identity.actingAs(owner.oid, run(element));
  settings.set('search_path', path, true);
  return 'CREATE SCHEMA';
}
