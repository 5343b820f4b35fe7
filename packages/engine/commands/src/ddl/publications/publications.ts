/** CREATE PUBLICATION and ALTER PUBLICATION. */
import { bodiesOf, type Syntax } from '@quintet/analyzer';
import {
  memberName,
  memberOf,
  type PublicationDefinition,
  type PublicationMember,
  PUBLISHED_ACTIONS,
} from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import { optionBoolean, optionsByName, requiredText } from '../options.ts';
import type { SchemaChange } from '../schema-change.ts';
import { type Listed, readMembers } from './members.ts';

type Options = Partial<Pick<PublicationDefinition, 'actions' | 'viaRoot'>>;

function readActions(text: string): PublicationDefinition['actions'] {
  const words = text.trim() === '' ? [] : text.split(',').map((word) => word.trim().toLowerCase());
  const stranger = words.find((word) => !PUBLISHED_ACTIONS.some((action) => action === word));
  if (stranger === undefined) return PUBLISHED_ACTIONS.filter((action) => words.includes(action));
  throw new SqlError('syntax_error', `unrecognized value for publication option "publish": "${stranger}"`);
}

function readOptions(nodes: readonly Syntax.Node[] | undefined): Options {
  let options: Options = {};
  for (const [name, option] of optionsByName(nodes)) {
    if (name === 'publish') options = { ...options, actions: readActions(requiredText(option)) };
    else if (name === 'publish_via_partition_root') options = { ...options, viaRoot: optionBoolean(option) };
    else throw new SqlError('syntax_error', `unrecognized publication parameter: "${name}"`);
  }
  return options;
}

function membersOf({ objects }: SchemaChange, publication: Oid): PublicationMember[] {
  return objects.all('published table', 'published schema').filter((each) => each.publication === publication);
}

function memberText({ objects }: SchemaChange, { kind, subject }: Listed): string {
  return `${kind === 'published table' ? 'relation' : 'schema'} "${objects.find(subject)!.name}"`;
}

function* addMembers(
  change: SchemaChange,
  { oid: publication, name }: PublicationDefinition,
  members: readonly Listed[],
): Task<void> {
  for (const member of members) {
    if (member.kind === 'published schema') change.catalog.rights.requireSuperuser('publish the tables in a schema');
    if (memberOf(change.objects, publication, member.subject))
      throw new SqlError(
        'duplicate_object',
        `${memberText(change, member)} is already member of publication "${name}"`,
      );
    const identity = {
      oid: yield* change.newOid(),
      name: memberName(publication, member.subject),
      namespace: INVALID_OID,
    };
    // It has no owner but its publication's.
    yield* change.changes.put({ ...member, ...identity, publication });
  }
}

/** Refuses the column lists and filters that could not be kept to. */
function checkMembers(change: SchemaChange, { oid, name, viaRoot }: PublicationDefinition): void {
  const members = membersOf(change, oid);
  const hasSchemas = members.some(({ kind }) => kind === 'published schema');
  for (const member of members.filter(({ attnums, filter }) => attnums ?? filter)) {
    const refuse = (detail: string): never => {
      const what = member.attnums ? 'column list' : 'WHERE clause';
      throw new SqlError(
        'invalid_parameter_value',
        `cannot use ${what} for ${memberText(change, member)} in publication "${name}"`,
        { detail },
      );
    };
    if (member.attnums && hasSchemas) refuse('A publication that has schemas cannot have column lists.');
    if (!viaRoot && change.objects.isPartitioned(member.subject))
      refuse('A partitioned table can have one only with publish_via_partition_root.');
  }
}

export function* createPublication(statement: Syntax.CreatePublicationStmt, change: SchemaChange): Task<string> {
  const { pubname, for_all_tables: allTables = false } = statement;
  change.checkMayCreateIn(change.env.database);
  if (allTables) change.catalog.rights.requireSuperuser('create FOR ALL TABLES publication');
  change.isNameFree('publication', INVALID_OID, pubname!);
  const publication: PublicationDefinition = {
    kind: 'publication',
    oid: yield* change.newOid(),
    name: pubname!,
    namespace: INVALID_OID,
    allTables,
    actions: PUBLISHED_ACTIONS,
    viaRoot: false,
    ...readOptions(statement.options),
  };
  yield* change.put(publication);
  yield* addMembers(change, publication, yield* readMembers(change, statement.pubobjects));
  checkMembers(change, publication);
  if (change.env.settings.get('wal_level') !== 'logical') {
    change.env.notice({
      severity: 'WARNING',
      condition: 'object_not_in_prerequisite_state',
      message: 'wal_level is insufficient to publish logical changes',
      hint: 'Set wal_level to logical before creating subscriptions.',
    });
  }
  return 'CREATE PUBLICATION';
}

export function* findPublication(
  change: SchemaChange,
  name: string,
  mode: LockMode,
  missingOk?: boolean,
): Task<PublicationDefinition | undefined> {
  const found = yield* change.locked(() => change.objects.named('publication', INVALID_OID, name), mode);
  const missing = new SqlError('undefined_object', `publication "${name}" does not exist`);
  return (found as PublicationDefinition | undefined) ?? change.skipOrThrow(missingOk, missing);
}

function* dropMembers(change: SchemaChange, { oid }: PublicationDefinition, nodes: readonly Syntax.Node[]): Task<void> {
  if (bodiesOf(nodes, 'PublicationObjSpec').some(({ pubtable }) => pubtable?.whereClause ?? pubtable?.columns))
    throw new SqlError(
      'syntax_error',
      'cannot use a WHERE clause or a column list when removing a table from a publication',
    );
  for (const listed of yield* change.needing('nothing', readMembers(change, nodes))) {
    const member = memberOf(change.objects, oid, listed.subject);
    if (!member) throw new SqlError('undefined_object', `${memberText(change, listed)} is not part of the publication`);
    yield* change.changes.remove(member.oid);
  }
}

export function* alterPublication(
  { pubname, options, pubobjects, action }: Syntax.AlterPublicationStmt,
  change: SchemaChange,
): Task<string> {
  const found = (yield* findPublication(change, pubname!, LockMode.accessExclusive))!;
  const publication = { ...found, ...readOptions(options) };
  if (!pubobjects) yield* change.put(publication);
  else if (publication.allTables)
    throw new SqlError('object_not_in_prerequisite_state', `publication "${pubname}" is defined as FOR ALL TABLES`);
  else if (action === 'AP_DropObjects') yield* dropMembers(change, publication, pubobjects);
  else {
    const members = yield* readMembers(change, pubobjects);
    if (action === 'AP_SetObjects')
      for (const { oid } of membersOf(change, publication.oid)) yield* change.changes.remove(oid);
    yield* addMembers(change, publication, members);
  }
  checkMembers(change, publication);
  return 'ALTER PUBLICATION';
}
