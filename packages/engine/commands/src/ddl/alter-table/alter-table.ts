/** ALTER TABLE, and the forms of ALTER VIEW, INDEX, SEQUENCE and TYPE that the grammar treats like it. */
import { bodiesOf, bodyOf, relationName, type Syntax } from '@quintet/analyzer';
import { nounOf, type RelationDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { SqlError, type Task, unsupported } from '@quintet/runtime';
import type { CommandContext } from '../../command-context.ts';
import { FOREIGN_ALTERATIONS } from '../foreign/foreign-objects.ts';
import { INHERITANCE_ALTERATIONS } from '../inheritance/adoption.ts';
import { descendantsOf, lockDescendants } from '../inheritance/family.ts';
import { keywordOf } from '../objects/object-lookup.ts';
import { checkIsNotDetaching, PARTITION_ALTERATIONS } from '../partitions/attach-detach.ts';
import { type SchemaChange, wrongKind } from '../schema-change.ts';
import { addConstraints } from '../tables/constraints.ts';
import { checkIsNotTyped, TYPED_TABLE_ALTERATIONS, typedTablesOf } from '../tables/typed-tables.ts';
import { TRIGGER_ALTERATIONS } from '../triggers/alter-trigger.ts';
import { RULE_ALTERATIONS } from '../views/rules.ts';
import { addColumn } from './add-column.ts';
import { type Alteration, type Extent, PASSES } from './alteration.ts';
import { COLUMN_ALTERATIONS } from './column-alterations.ts';
import { planTypeChanges } from './column-types.ts';
import { FILE_ALTERATIONS } from './file-alterations.ts';
import { TABLE_ALTERATIONS } from './table-alterations.ts';
import { ROW_SECURITY_ALTERATIONS } from '../../security/policies.ts';

/** An action without `run` is one that its pass does for all such actions together. */
type Action = Omit<Alteration, 'run'> & Partial<Pick<Alteration, 'run'>>;

const ACTIONS: Partial<Record<Syntax.AlterTableType, Action>> = {
  ...COLUMN_ALTERATIONS,
  ...TABLE_ALTERATIONS,
  ...FILE_ALTERATIONS,
  ...TRIGGER_ALTERATIONS,
  ...FOREIGN_ALTERATIONS,
  ...INHERITANCE_ALTERATIONS,
  ...PARTITION_ALTERATIONS,
  ...RULE_ALTERATIONS,
  ...ROW_SECURITY_ALTERATIONS,
  ...TYPED_TABLE_ALTERATIONS,
  AT_AddColumn: { spelling: 'ADD COLUMN', pass: 'add columns', kinds: ['table', 'composite type'], inheritance: 'own' },
  AT_AlterColumnType: {
    spelling: 'ALTER COLUMN ... SET DATA TYPE',
    pass: 'change types',
    kinds: ['table', 'composite type'],
    inheritance: 'own',
  },
};

/** The actions that a materialized view takes, whose columns and rows only its query decides. */
const ABOUT_STORAGE = /(SET|STATISTICS|STORAGE|COMPRESSION|TABLESPACE|METHOD|CLUSTER|CLUSTER ON|OWNER TO)$/;

/** What a typed table cannot do by itself. */
const SHAPE_CHANGES: Partial<Record<Syntax.AlterTableType, string>> = {
  AT_AddColumn: 'add column to',
  AT_DropColumn: 'drop column from',
  AT_AlterColumnType: 'alter column type of',
  AT_AddInherit: 'change inheritance of',
};

function actionOf({ subtype, def }: Syntax.AlterTableCmd): Action {
  const action = ACTIONS[subtype!];
  if (!action)
    throw unsupported(
      `ALTER TABLE ... ${subtype!
        .slice(3)
        .replace(/(?<=[a-z])[A-Z]/g, ' $&')
        .toUpperCase()}`,
    );
  return subtype === 'AT_ColumnDefault' && !def ? { ...action, pass: 'drop' } : action;
}

function checkKind(relation: RelationDefinition, objectType: Syntax.ObjectType, actions: readonly Action[]): void {
  const named = objectType === 'OBJECT_TYPE' ? 'composite type' : keywordOf(objectType).toLowerCase();
  if (named === 'table' && relation.kind === 'composite type') {
    throw new SqlError('wrong_object_type', `"${relation.name}" is a composite type`, {
      hint: 'Use ALTER TYPE instead.',
    });
  }
  if (named !== 'table' && named !== nounOf(relation)) throw wrongKind(relation.name, named);
  // They could neither convert nor check the rows that it has.
  const reshaping = actions.find(({ spelling }) => !/TRIGGER|RULE|OWNER|DEFAULT/.test(spelling));
  if (reshaping && relation.kind === 'table' && relation.external && 'method' in relation.external) {
    throw unsupported(`ALTER TABLE ... ${reshaping.spelling} for a table method other than heap`);
  }
  const isMaterialized = relation.kind === 'table' && relation.materialized;
  const unfit = actions.find(
    ({ kinds, spelling }) => !kinds.includes(relation.kind) || (isMaterialized && !ABOUT_STORAGE.test(spelling)),
  );
  if (unfit)
    throw new SqlError(
      'wrong_object_type',
      `ALTER action ${unfit.spelling} cannot be performed on relation "${relation.name}"`,
    );
}

function addsForeignKey({ def }: Syntax.AlterTableCmd): number {
  return Number(bodyOf(def, 'Constraint')?.contype === 'CONSTR_FOREIGN');
}

function* runPasses(commands: readonly Syntax.AlterTableCmd[], change: SchemaChange, extent: Extent): Task<void> {
  const { root: oid, only } = extent;
  const columnConstraints: Syntax.Constraint[] = [];
  const retypings = commands.filter((command) => actionOf(command).pass === 'change types');
  const changeTypes = retypings.length > 0 && planTypeChanges(retypings, change, oid, only);
  for (const pass of PASSES) {
    // A foreign key may refer to a key that the same statement adds.
    const due = commands
      .filter((command) => actionOf(command).pass === pass)
      .sort((a, b) => addsForeignKey(a) - addsForeignKey(b));
    if (pass === 'change types' && changeTypes) yield* changeTypes();
    if (pass === 'add constraints') yield* addConstraints(change, oid, columnConstraints, { only });
    for (const command of due) {
      if (pass === 'add columns') columnConstraints.push(...(yield* addColumn(command, change, oid, only)));
      const { run, inheritance } = actionOf(command);
      const descendants = inheritance === 'repeated' && !only ? descendantsOf(change.objects, oid) : [];
      for (const table of [oid, ...descendants.map((each) => each.oid)])
        yield* run?.(command, change, table, extent) ?? [];
    }
  }
}

export function* alterTable(
  statement: Syntax.AlterTableStmt,
  change: SchemaChange,
  context: CommandContext,
): Task<string> {
  const commands = bodiesOf(statement.cmds, 'AlterTableCmd');
  const actions = commands.map(actionOf);
  const modes = actions.map(({ lock = LockMode.accessExclusive }, index) =>
    typeof lock === 'function' ? lock(commands[index]!) : lock,
  );
  const mode = Math.max(...modes) as LockMode;
  const relation = yield* change.relation(relationName(statement.relation!), mode, statement.missing_ok);
  if (relation) {
    checkKind(relation, statement.objtype!, actions);
    change.checkNotInUse(relation, 'ALTER TABLE');
    if (relation.kind === 'table') checkIsNotDetaching(relation, 'alter');
    if (actions.some(({ inheritance }) => inheritance))
      for (const each of yield* lockDescendants(change, relation.oid, mode)) {
        change.admit(each);
        change.checkNotInUse(each, 'ALTER TABLE');
      }
    for (const { subtype } of commands)
      if (SHAPE_CHANGES[subtype!]) checkIsNotTyped(relation, SHAPE_CHANGES[subtype!]!);
    const [followers = []] = commands.map(({ behavior }) => typedTablesOf(change.objects, relation, behavior));
    yield* runPasses(commands, change, { root: relation.oid, only: !statement.relation!.inh, context });
    for (const { oid } of followers) {
      yield* change.transaction.lock(oid, mode);
      yield* lockDescendants(change, oid, mode);
      yield* runPasses(commands, change, { root: oid, only: false, context });
    }
  }
  return `ALTER ${keywordOf(statement.objtype!)}`;
}
