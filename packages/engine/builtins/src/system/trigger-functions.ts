/** Functions about triggers, and those that are ready to be used as one. */
import type { TriggerCall } from '@quintet/executor';
import { packDatum } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import type { RecordValue, Value } from '@quintet/types';
import { type Body, type Family, fn, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';

/** For a function that makes sense only before each row of these events. */
function beforeRow(
  name: string,
  events: readonly TriggerCall['event'][],
  run: (call: TriggerCall, env: SessionEnvironment) => RecordValue | null,
): Body {
  return perCall(({ argumentTypes }) => (call: TriggerCall, env: SessionEnvironment) => {
    const isTrigger = argumentTypes.length > 0;
    if (isTrigger && call.trigger.timing === 'before' && call.trigger.level === 'row' && events.includes(call.event))
      return run(call, env);
    throw new SqlError(
      'trigger_protocol_violated',
      `${name}: must be called before ${events.join(' or ')}, for each row`,
    );
  });
}

function unlessRedundant({ old, new: fresh }: TriggerCall): RecordValue | null {
  const isSame = (a: Value, index: number): boolean => {
    const [b, { type }] = [old!.values[index]!, old!.fields[index]!];
    return a === b || (a !== null && b !== null && packDatum(type, a) === packDatum(type, b));
  };
  return fresh!.values.every(isSame) ? null : fresh;
}

export const TRIGGER_FUNCTIONS: Family = [
  fn('pg_trigger_depth()', ({ triggerDepth }: SessionEnvironment) => triggerDepth),
  fn(
    'suppress_redundant_updates_trigger()',
    beforeRow('suppress_redundant_updates_trigger', ['update'], unlessRedundant),
  ),
];
