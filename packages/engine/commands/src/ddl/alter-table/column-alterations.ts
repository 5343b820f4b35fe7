/** The actions of ALTER TABLE on one existing column. */
import { bodyOf, itemsOf, type Syntax } from '@quintet/analyzer';
import type { ColumnDefinition, RowDefinition, SequenceDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { STORAGES } from '@quintet/types';
import { defaultExpression } from '../expressions.ts';
import { invalidDefinition, parentsOf, parentsWithColumn, refuseIfPartitioned } from '../inheritance/family.ts';
import { columnsToDrop } from '../inheritance/inherited-parts.ts';
import { dropBehaviour, dropObjects } from '../objects/drop.ts';
import { optionsByName, optionText, readStorageOptions, withoutOptions } from '../options.ts';
import type { SchemaChange } from '../schema-change.ts';
import { changeSequence } from '../sequences.ts';
import { compressionNamed, addValueSource, identityOf, identitySequence, setDefault } from '../tables/column-plan.ts';
import {
  columnNamed,
  findColumn,
  isSystemColumn,
  noSuchColumn,
  rowDefinition,
  updateColumn,
} from '../tables/columns.ts';
import { setNotNull } from '../tables/constraints.ts';
import { addToastIfNeeded } from '../tables/table-files.ts';
import type { Alteration, Alterations, Extent } from './alteration.ts';
import { setIndexStatistics } from './index-alterations.ts';

const MAX_STATISTICS_TARGET = 10000;

/** One action on one column. */
class ColumnAction {
  readonly relation: RowDefinition;
  readonly column: ColumnDefinition;

  constructor(
    readonly command: Syntax.AlterTableCmd,
    readonly change: SchemaChange,
    oid: Oid,
    readonly extent: Extent,
  ) {
    if (command.name === undefined)
      throw new SqlError('feature_not_supported', 'cannot refer to non-index column by number');
    this.relation = rowDefinition(change, oid);
    this.column = columnNamed(this.relation, command.name);
  }

  update(patch: Partial<ColumnDefinition>): Task<void> {
    return updateColumn(this.change, this.relation.oid, this.column.attnum, patch);
  }

  error(complaint: string, condition: SqlError['condition'] = 'object_not_in_prerequisite_state'): SqlError {
    return new SqlError(condition, `column "${this.column.name}" of relation "${this.relation.name}" ${complaint}`);
  }

  identitySequence(): SequenceDefinition {
    return this.change.objects.identitySequenceOf(this.relation.oid, this.column.attnum)!;
  }
}

function* changeDefault(action: ColumnAction): Task<void> {
  const { change, relation, column, command } = action;
  if (column.identity) throw action.error('is an identity column', 'syntax_error');
  if (column.generated) throw action.error('is a generated column', 'syntax_error');
  yield* setDefault(change, relation.oid, column.attnum, command.def && defaultExpression(change, command.def, column));
}

function dropNotNull(action: ColumnAction): Task<void> {
  const { change, relation, column } = action;
  if (column.identity) throw action.error('is an identity column', 'syntax_error');
  const key = change.objects.indexesOf(relation.oid).find(({ constraint }) => constraint?.primary);
  if (key?.columns.slice(0, key.keyCount).some(({ attnum }) => attnum === column.attnum)) {
    throw new SqlError('invalid_table_definition', `column "${column.name}" is in a primary key`);
  }
  if (action.extent.only) refuseIfPartitioned(change, relation, 'remove constraint');
  const [parent] = relation.kind === 'table' && relation.bound ? parentsOf(change.objects, relation) : [];
  if (parent && findColumn(parent, column.name)!.notNull)
    throw invalidDefinition(`column "${column.name}" is marked NOT NULL in parent table`);
  return action.update({ notNull: false });
}

function* dropExpression(action: ColumnAction): Task<void> {
  const { change, relation, column, extent } = action;
  if (extent.only && change.objects.childrenOf(relation.oid).length > 0)
    throw new SqlError('feature_not_supported', 'ALTER TABLE / DROP EXPRESSION must be applied to child tables too');
  if (relation.oid === extent.root && parentsWithColumn(change.objects, relation, column.name).length > 0)
    throw invalidDefinition('cannot drop generation expression from inherited column');
  if (action.column.generated) yield* action.update({ generated: undefined, default: undefined });
  else action.change.skipOrThrow(action.command.missing_ok, action.error('is not a stored generated column'));
}

function setStatistics(...[command, change, oid, extent]: Parameters<Alteration['run']>): Task<void> {
  const target = command.def ? (bodyOf(command.def, 'Integer')!.ival ?? 0) : -1;
  if (target < -1) throw new SqlError('invalid_parameter_value', `statistics target ${target} is too low`);
  if (target > MAX_STATISTICS_TARGET) {
    const message = `lowering statistics target to ${MAX_STATISTICS_TARGET}`;
    change.env.notice({ severity: 'WARNING', condition: 'invalid_parameter_value', message });
  }
  const statisticsTarget = target < 0 ? undefined : Math.min(target, MAX_STATISTICS_TARGET);
  const relation = change.objects.find(oid);
  if (relation?.kind === 'index') return setIndexStatistics(command, change, relation, statisticsTarget);
  return new ColumnAction(command, change, oid, extent).update({ statisticsTarget });
}

function* setStorage(action: ColumnAction): Task<void> {
  const word = bodyOf(action.command.def, 'String')!.sval!;
  const storage = Object.values(STORAGES).find((each) => each === word.toLowerCase());
  if (!storage) throw new SqlError('invalid_parameter_value', `invalid storage type "${word}"`);
  const type = action.change.catalog.type(action.column.type);
  if (storage !== 'plain' && type.disk.storage === 'plain') {
    throw new SqlError('feature_not_supported', `column data type ${type.displayName()} can only have storage PLAIN`);
  }
  yield* action.update({ storage });
  yield* addToastIfNeeded(action.change, action.relation.oid);
}

function setCompression(action: ColumnAction): Task<void> {
  const { command, change, column } = action;
  return action.update({ compression: compressionNamed(change, bodyOf(command.def, 'String')!.sval, column.type) });
}

function* addIdentity(action: ColumnAction): Task<void> {
  const { change, relation, column } = action;
  const constraint = bodyOf(action.command.def, 'Constraint')!;
  const sequence = identitySequence(change, constraint, column.type);
  if (!column.notNull) throw action.error('must be declared NOT NULL before identity can be added');
  if (column.identity) throw action.error('is already an identity column');
  if (column.default) throw action.error('already has a default value');
  yield* action.update({ identity: identityOf(constraint) });
  yield* addValueSource(change, relation.oid, column.attnum, { sequence });
}

function* setIdentity(action: ColumnAction): Task<void> {
  if (!action.column.identity) throw action.error('is not an identity column');
  const options = optionsByName(itemsOf(action.command.def));
  const generated = options.get('generated');
  if (generated)
    yield* action.update({
      identity: identityOf({ generated_when: String.fromCharCode(Number(optionText(generated))) }),
    });
  options.delete('generated');
  if (options.size > 0)
    yield* changeSequence(action.change, action.identitySequence().oid, options, action.column.type);
}

function* dropIdentity(action: ColumnAction): Task<void> {
  if (!action.column.identity)
    return action.change.skipOrThrow(action.command.missing_ok, action.error('is not an identity column'));
  const { oid } = action.identitySequence();
  yield* action.update({ identity: undefined, default: undefined });
  yield* dropObjects(action.change, [{ oid }], 'restrict');
}

function* dropColumn(
  { name, missing_ok, behavior }: Syntax.AlterTableCmd,
  change: SchemaChange,
  oid: Oid,
  { only }: Extent,
): Task<void> {
  const relation = rowDefinition(change, oid);
  if (!findColumn(relation, name!) && !isSystemColumn(name!))
    return change.skipOrThrow(missing_ok, noSuchColumn(relation, name!));
  const { attnum } = columnNamed(relation, name!, 'drop');
  const columns = relation.kind === 'table' ? yield* columnsToDrop(change, relation, name!, only) : [{ oid, attnum }];
  yield* dropObjects(change, columns, dropBehaviour(behavior));
}

function onColumn(
  spelling: string,
  pass: Alteration['pass'],
  run: (action: ColumnAction) => Task<void> | void,
  rest?: Partial<Alteration>,
): Alteration {
  const kinds = ['table'] as const;
  return {
    spelling: `ALTER COLUMN ... ${spelling}`,
    pass,
    kinds,
    run: (...args) => run(new ColumnAction(...args)),
    ...rest,
  };
}

const LIGHTLY = { lock: LockMode.shareUpdateExclusive };
const REPEATED = { inheritance: 'repeated' } as const;

export const COLUMN_ALTERATIONS: Alterations = {
  AT_DropColumn: {
    spelling: 'DROP COLUMN',
    pass: 'drop',
    kinds: ['table', 'composite type'],
    inheritance: 'own',
    run: dropColumn,
  },
  AT_ColumnDefault: onColumn('SET DEFAULT', 'set attributes', changeDefault, { ...REPEATED, kinds: ['table', 'view'] }),
  AT_SetNotNull: onColumn(
    'SET NOT NULL',
    'set attributes',
    ({ change, relation, column, extent }) => setNotNull(change, relation.oid, [column.attnum], extent.only),
    { inheritance: 'own' },
  ),
  AT_DropNotNull: onColumn('DROP NOT NULL', 'drop', dropNotNull, REPEATED),
  AT_DropExpression: onColumn('DROP EXPRESSION', 'drop', dropExpression, REPEATED),
  AT_AddIdentity: onColumn('ADD IDENTITY', 'add constraints', addIdentity),
  AT_SetIdentity: onColumn('SET', 'other', setIdentity),
  AT_DropIdentity: onColumn('DROP IDENTITY', 'drop', dropIdentity),
  AT_SetStorage: onColumn('SET STORAGE', 'other', setStorage, REPEATED),
  AT_SetCompression: onColumn('SET COMPRESSION', 'other', setCompression),
  AT_SetStatistics: {
    spelling: 'ALTER COLUMN ... SET STATISTICS',
    pass: 'other',
    kinds: ['table', 'index'],
    run: setStatistics,
    ...LIGHTLY,
    ...REPEATED,
  },
  AT_SetOptions: onColumn(
    'SET',
    'other',
    (action) =>
      action.update({
        options: { ...action.column.options, ...readStorageOptions('column', itemsOf(action.command.def)) },
      }),
    LIGHTLY,
  ),
  AT_ResetOptions: onColumn(
    'RESET',
    'other',
    (action) => action.update({ options: withoutOptions(action.column.options ?? {}, itemsOf(action.command.def)) }),
    LIGHTLY,
  ),
};
