/** CREATE and ALTER POLICY, and the switches of ALTER TABLE that make policies count. */
import { LAST_COLUMN_ID, relationName, type Syntax } from '@quintet/analyzer';
import {
  type PolicyCommand,
  type PolicyDefinition,
  PUBLIC,
  type QualifiedName,
  type StoredExpression,
  type TableDefinition,
} from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { INVALID_OID, type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import type { Alteration, Alterations } from '../ddl/alter-table/alteration.ts';
import { analyzeOver, storeExpression } from '../ddl/expressions.ts';
import type { SchemaChange } from '../ddl/schema-change.ts';
import { granteesOf } from './role-names.ts';

const mode = LockMode.accessExclusive;

type Clauses = Pick<Syntax.CreatePolicyStmt, 'roles' | 'qual' | 'with_check'>;

function conditionOf(change: SchemaChange, table: TableDefinition, node: Syntax.Node): StoredExpression {
  const { tree, uses } = storeExpression(change, analyzeOver(change, node, 'policy expressions', table), table.oid);
  // A column of a subquery in FROM belongs to no relation, and has been taken for one of the table's.
  return { tree, uses: uses.filter(({ attnum = 0 }) => attnum <= LAST_COLUMN_ID) };
}

function rolesOfPolicy(change: SchemaChange, nodes: readonly Syntax.Node[]): Oid[] {
  const roles = granteesOf(change.env, nodes);
  if (!roles.includes(PUBLIC) || roles.length === 1) return roles;
  const hint = 'All roles are members of the PUBLIC role.';
  change.env.notice({
    severity: 'WARNING',
    condition: 'invalid_parameter_value',
    message: 'ignoring specified roles other than PUBLIC',
    hint,
  });
  return [PUBLIC];
}

function withClauses(
  change: SchemaChange,
  policy: PolicyDefinition,
  { roles, qual, with_check: check }: Clauses,
): PolicyDefinition {
  if (check && (policy.command === 'select' || policy.command === 'delete'))
    throw new SqlError('syntax_error', 'WITH CHECK cannot be applied to SELECT or DELETE');
  if (qual && policy.command === 'insert')
    throw new SqlError('syntax_error', 'only WITH CHECK expression allowed for INSERT');
  const table = change.table(policy.table);
  return {
    ...policy,
    roles: roles ? rolesOfPolicy(change, roles) : policy.roles,
    using: qual ? conditionOf(change, table, qual) : policy.using,
    check: check ? conditionOf(change, table, check) : policy.check,
  };
}

function checkNameIsFree(change: SchemaChange, table: Oid, name: string): void {
  if (!change.objects.named('policy', table, name)) return;
  throw new SqlError('duplicate_object', `policy "${name}" for table "${change.table(table).name}" already exists`);
}

export function* findPolicy(
  change: SchemaChange,
  tableName: QualifiedName,
  name: string,
  missingOk?: boolean,
): Task<PolicyDefinition | undefined> {
  const table = yield* change.relation(tableName, mode, missingOk);
  if (!table) return undefined;
  const policy = change.objects.named('policy', table.oid, name) as PolicyDefinition | undefined;
  return (
    policy ??
    change.skipOrThrow(
      missingOk,
      new SqlError('undefined_object', `policy "${name}" for table "${table.name}" does not exist`),
    )
  );
}

export function* createPolicy(statement: Syntax.CreatePolicyStmt, change: SchemaChange): Task<string> {
  const { policy_name: name, cmd_name: command, permissive = false } = statement;
  const { oid: table } = yield* change.existingTable(statement.table!, mode);
  const identity = { kind: 'policy', oid: yield* change.newOid(), name: name!, namespace: INVALID_OID, table } as const;
  const policy = withClauses(
    change,
    { ...identity, command: command as PolicyCommand, permissive, roles: [PUBLIC] },
    statement,
  );
  checkNameIsFree(change, table, name!);
  yield* change.put(policy);
  return 'CREATE POLICY';
}

export function* alterPolicy(statement: Syntax.AlterPolicyStmt, change: SchemaChange): Task<string> {
  const policy = (yield* findPolicy(change, relationName(statement.table!), statement.policy_name!))!;
  yield* change.put(withClauses(change, policy, statement));
  return 'ALTER POLICY';
}

export function* renamePolicy(
  { relation, subname, newname, missing_ok }: Syntax.RenameStmt,
  change: SchemaChange,
): Task<string> {
  const policy = yield* findPolicy(change, relationName(relation!), subname!, missing_ok);
  if (!policy) return 'ALTER POLICY';
  checkNameIsFree(change, policy.table, newname!);
  yield* change.put({ ...policy, name: newname! });
  return 'ALTER POLICY';
}

function switching(verb: string, patch: Pick<TableDefinition, 'rowSecurity' | 'forcesRowSecurity'>): Alteration {
  return {
    spelling: `${verb} ROW SECURITY`,
    pass: 'other',
    kinds: ['table'],
    run(_, change, oid) {
      const table = change.table(oid);
      if (table.external) throw unsupported('row security on a table whose rows an extension keeps');
      return change.put({ ...table, ...patch });
    },
  };
}

export const ROW_SECURITY_ALTERATIONS: Alterations = {
  AT_EnableRowSecurity: switching('ENABLE', { rowSecurity: true }),
  AT_DisableRowSecurity: switching('DISABLE', { rowSecurity: false }),
  AT_ForceRowSecurity: switching('FORCE', { forcesRowSecurity: true }),
  AT_NoForceRowSecurity: switching('NO FORCE', { forcesRowSecurity: false }),
};
