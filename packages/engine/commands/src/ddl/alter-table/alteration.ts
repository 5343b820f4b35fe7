import type { Syntax } from '@quintet/analyzer';
import type { RelationDefinition } from '@quintet/catalog';
import type { LockMode } from '@quintet/concurrency';
import type { Oid, Task } from '@quintet/runtime';
import type { CommandContext } from '../../command-context.ts';
import type { SchemaChange } from '../schema-change.ts';

/** The actions of one ALTER TABLE run in this order, however they were written, so that each finds what it needs. */
export const PASSES = ['drop', 'change types', 'add columns', 'set attributes', 'add constraints', 'other'] as const;

/** How far a statement reaches. */
export interface Extent {
  /** It said ONLY. */
  readonly only: boolean;
  /** The table that it named. */
  readonly root: Oid;
  readonly context: CommandContext;
}

/** One kind of action in ALTER TABLE. */
export interface Alteration {
  /** As an error message calls it. */
  readonly spelling: string;
  readonly pass: (typeof PASSES)[number];
  readonly kinds: readonly RelationDefinition['kind'][];
  /** By default, ACCESS EXCLUSIVE. */
  readonly lock?: LockMode | ((command: Syntax.AlterTableCmd) => LockMode);
  /** Whether it concerns descendants, which are then locked: it is `repeated` for each, or `run` sees to them itself. */
  readonly inheritance?: 'repeated' | 'own';
  run(command: Syntax.AlterTableCmd, change: SchemaChange, relation: Oid, extent: Extent): Task<void> | void;
}

export type Alterations = Partial<Record<Syntax.AlterTableType, Alteration>>;
