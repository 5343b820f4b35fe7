/** The statements that change the schema, by the names of their parse nodes. */
import { handlerFor, intoClauseOf, kindOf, type NodeTable, type Syntax } from '@quintet/analyzer';
import { SqlError, type Task, unsupported } from '@quintet/runtime';
import type { Command, CommandContext } from '../command-context.ts';
import { alterDefaultPrivileges, grant } from '../security/grant.ts';
import { grantRole } from '../security/memberships.ts';
import { dropOwned, reassignOwned } from '../security/ownership.ts';
import { alterPolicy, createPolicy } from '../security/policies.ts';
import {
  alterDatabaseSettings,
  alterRole,
  alterRoleSettings,
  createRole,
  dropRole,
} from '../security/role-commands.ts';
import { alterTable } from './alter-table/alter-table.ts';
import { alterDatabase, createDatabase, dropDatabase, renameDatabase } from './cluster/databases.ts';
import { alterTablespace, createTablespace, dropTablespace } from './cluster/tablespaces.ts';
import { createExtension } from './extensions.ts';
import { createIndex } from './indexes/create-index.ts';
import { reindex } from './indexes/reindex.ts';
import { commentOn } from './objects/comment.ts';
import { drop } from './objects/drop.ts';
import { keywordOf } from './objects/object-lookup.ts';
import { rename, setOwner, setSchema } from './objects/rename.ts';
import {
  alterServer,
  alterWrapper,
  createForeignTable,
  createServer,
  createWrapper,
} from './foreign/foreign-objects.ts';
import { alterUserMapping, createUserMapping, dropUserMapping } from './foreign/user-mappings.ts';
import { createAggregate } from './programs/create-aggregate.ts';
import { alterFunction, createFunction } from './programs/create-function.ts';
import { alterOperator, createCast, createOperator } from './programs/operators-and-casts.ts';
import { createTrigger } from './triggers/create-trigger.ts';
import { alterPublication, createPublication } from './publications/publications.ts';
import { SchemaChange } from './schema-change.ts';
import { createSchema } from './schemas.ts';
import { alterSequence, createSequence } from './sequences.ts';
import { asCreateTableAs, createTableAs } from './tables/create-table-as.ts';
import { createTable } from './tables/create-table.ts';
import { alterStatistics, createStatistics } from './tables/statistics-objects.ts';
import { truncate } from './tables/truncate.ts';
import { alterConfiguration, alterDictionary, createConfiguration, createDictionary } from './text-search.ts';
import { createCollation } from './types/collations.ts';
import { createComposite } from './types/composites.ts';
import { alterDomain, createDomain } from './types/domains.ts';
import { alterEnum, createEnum } from './types/enums.ts';
import { createRange } from './types/ranges.ts';
import { createView } from './views/create-view.ts';
import { refresh } from './views/materialized-views.ts';
import { createRule } from './views/rules.ts';

/** `verb` is what a read-only transaction says that it cannot do. */
function ddl<Statement>(
  verb: string,
  run: (statement: Statement, change: SchemaChange, context: CommandContext) => Task<string>,
): Command<Statement> {
  return (statement, context) => {
    const { environment, transaction } = context;
    if (environment.settings.get('transaction_read_only')) {
      throw new SqlError('read_only_sql_transaction', `cannot execute ${verb} in a read-only transaction`);
    }
    return run(statement, new SchemaChange(environment, transaction, (oid) => context.isReading(oid)), context);
  };
}

function runElement(element: Syntax.Node, context: CommandContext): Task<string> {
  const command = handlerFor(DDL_COMMANDS, element);
  if (!command) throw unsupported(`${kindOf(element)} in CREATE SCHEMA`);
  return command(context);
}

function define(statement: Syntax.DefineStmt, change: SchemaChange): Task<string> {
  if (statement.kind === 'OBJECT_COLLATION') return createCollation(statement, change);
  if (statement.kind === 'OBJECT_TSDICTIONARY') return createDictionary(statement, change);
  if (statement.kind === 'OBJECT_TSCONFIGURATION') return createConfiguration(statement, change);
  if (statement.kind === 'OBJECT_AGGREGATE') return createAggregate(statement, change);
  if (statement.kind === 'OBJECT_OPERATOR') return createOperator(statement, change);
  throw unsupported(
    statement.kind === 'OBJECT_TYPE' ? 'CREATE TYPE for a base type' : `CREATE ${keywordOf(statement.kind!)}`,
  );
}

export const selectInto = ddl('SELECT INTO', (select: Syntax.SelectStmt, change, context) =>
  createTableAs(asCreateTableAs(select, intoClauseOf(select)!), change, context),
);

export const DDL_COMMANDS: NodeTable<[CommandContext], Task<string>> = {
  CreateStmt: ddl('CREATE TABLE', (statement, change) => createTable(statement, change)),
  CreateTableAsStmt: ddl('CREATE TABLE AS', createTableAs),
  AlterTableStmt: ddl('ALTER TABLE', alterTable),
  TruncateStmt: ddl('TRUNCATE TABLE', truncate),
  IndexStmt: ddl('CREATE INDEX', createIndex),
  ReindexStmt: ddl('REINDEX', reindex),
  ViewStmt: ddl('CREATE VIEW', createView),
  RefreshMatViewStmt: ddl('REFRESH MATERIALIZED VIEW', refresh),
  RuleStmt: ddl('CREATE RULE', createRule),
  CreateSeqStmt: ddl('CREATE SEQUENCE', createSequence),
  AlterSeqStmt: ddl('ALTER SEQUENCE', alterSequence),
  CreateSchemaStmt: ddl('CREATE SCHEMA', (statement, change, context) =>
    createSchema(statement, change, (element) => runElement(element, context)),
  ),
  CreateEnumStmt: ddl('CREATE TYPE', createEnum),
  AlterEnumStmt: ddl('ALTER TYPE', alterEnum),
  CreateRangeStmt: ddl('CREATE TYPE', createRange),
  AlterTSDictionaryStmt: ddl('ALTER TEXT SEARCH DICTIONARY', alterDictionary),
  AlterTSConfigurationStmt: ddl('ALTER TEXT SEARCH CONFIGURATION', alterConfiguration),
  CompositeTypeStmt: ddl('CREATE TYPE', createComposite),
  CreateDomainStmt: ddl('CREATE DOMAIN', createDomain),
  AlterDomainStmt: ddl('ALTER DOMAIN', alterDomain),
  CreateExtensionStmt: ddl('CREATE EXTENSION', createExtension),
  CreatedbStmt: ddl('CREATE DATABASE', createDatabase),
  AlterDatabaseStmt: ddl('ALTER DATABASE', alterDatabase),
  DropdbStmt: ddl('DROP DATABASE', dropDatabase),
  CreateTableSpaceStmt: ddl('CREATE TABLESPACE', createTablespace),
  AlterTableSpaceOptionsStmt: ddl('ALTER TABLESPACE', alterTablespace),
  DropTableSpaceStmt: ddl('DROP TABLESPACE', dropTablespace),
  CreateFunctionStmt: ddl('CREATE FUNCTION', createFunction),
  AlterFunctionStmt: ddl('ALTER FUNCTION', alterFunction),
  AlterOperatorStmt: ddl('ALTER OPERATOR', alterOperator),
  CreateCastStmt: ddl('CREATE CAST', createCast),
  CreateTrigStmt: ddl('CREATE TRIGGER', createTrigger),
  CreateFdwStmt: ddl('CREATE FOREIGN DATA WRAPPER', createWrapper),
  AlterFdwStmt: ddl('ALTER FOREIGN DATA WRAPPER', alterWrapper),
  CreateForeignServerStmt: ddl('CREATE SERVER', createServer),
  AlterForeignServerStmt: ddl('ALTER SERVER', alterServer),
  CreateForeignTableStmt: ddl('CREATE FOREIGN TABLE', createForeignTable),
  CreateUserMappingStmt: ddl('CREATE USER MAPPING', createUserMapping),
  AlterUserMappingStmt: ddl('ALTER USER MAPPING', alterUserMapping),
  DropUserMappingStmt: ddl('DROP USER MAPPING', dropUserMapping),
  CreateStatsStmt: ddl('CREATE STATISTICS', createStatistics),
  AlterStatsStmt: ddl('ALTER STATISTICS', alterStatistics),
  CreatePublicationStmt: ddl('CREATE PUBLICATION', createPublication),
  AlterPublicationStmt: ddl('ALTER PUBLICATION', alterPublication),
  CreateRoleStmt: ddl('CREATE ROLE', createRole),
  AlterRoleStmt: ddl('ALTER ROLE', alterRole),
  AlterRoleSetStmt: ddl('ALTER ROLE', alterRoleSettings),
  AlterDatabaseSetStmt: ddl('ALTER DATABASE', alterDatabaseSettings),
  DropRoleStmt: ddl('DROP ROLE', dropRole),
  GrantRoleStmt: ddl('GRANT ROLE', grantRole),
  GrantStmt: ddl('GRANT', grant),
  AlterDefaultPrivilegesStmt: ddl('ALTER DEFAULT PRIVILEGES', alterDefaultPrivileges),
  ReassignOwnedStmt: ddl('REASSIGN OWNED', reassignOwned),
  DropOwnedStmt: ddl('DROP OWNED', dropOwned),
  CreatePolicyStmt: ddl('CREATE POLICY', createPolicy),
  AlterPolicyStmt: ddl('ALTER POLICY', alterPolicy),
  DefineStmt: ddl('CREATE', define),
  DropStmt: ddl('DROP', drop),
  RenameStmt: ddl('ALTER', (statement, change, context) =>
    statement.renameType === 'OBJECT_DATABASE' ? renameDatabase(statement, change, context) : rename(statement, change),
  ),
  AlterObjectSchemaStmt: ddl('ALTER', setSchema),
  AlterOwnerStmt: ddl('ALTER', setOwner),
  CommentStmt: ddl('COMMENT', commentOn),
};
