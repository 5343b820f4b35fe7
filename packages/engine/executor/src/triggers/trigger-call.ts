import type { Relation, TriggerDefinition, TriggerEvent } from '@quintet/catalog';
import type { RecordValue } from '@quintet/types';

/** What a trigger's function is given. */
export interface TriggerCall {
  readonly trigger: TriggerDefinition;
  readonly event: TriggerEvent;
  readonly relation: Relation;
  readonly schema: string;
  readonly old: RecordValue | null;
  readonly new: RecordValue | null;
  /** The transition tables, if the trigger names them. */
  readonly oldRows?: readonly RecordValue[] | undefined;
  readonly newRows?: readonly RecordValue[] | undefined;
}
