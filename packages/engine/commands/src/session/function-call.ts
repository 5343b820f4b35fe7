/** The protocol's fast path: a call of one function by its OID, with no SQL. Clients use it for large objects. */
import { type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import type { Value } from '@quintet/types';
import type { FunctionResult, ParameterInput } from '../engine-api.ts';
import type { SessionState } from '../settings/session-state.ts';
import { readParameters } from './prepared-statements.ts';

export function* callFunction(oid: Oid, inputs: readonly ParameterInput[], env: SessionState): Task<FunctionResult> {
  const { catalog, transaction } = env;
  const routine = catalog.routineWithOid(oid);
  if (!routine) throw new SqlError('undefined_function', `function with OID ${oid} does not exist`);
  const [type, ...argumentTypes] = [routine.resultType, ...routine.argumentTypes].map((each) => catalog.type(each));
  const isPolymorphic = [type!, ...argumentTypes].some(({ name, category }) => category === 'P' && name !== 'void');
  if (routine.kind !== 'function' || routine.returnsSet || routine.procedure || isPolymorphic)
    throw unsupported(`a fast-path call of "${routine.name}"`);
  if (inputs.length !== argumentTypes.length) {
    const counts = `${inputs.length} arguments but function requires ${argumentTypes.length}`;
    throw new SqlError('protocol_violation', `function call message contains ${counts}`);
  }
  catalog.path.search({ schema: catalog.namespaceName(routine.namespace), name: routine.name }, () => true);
  catalog.rights.requireExecute(routine);
  const snapshot = transaction.takeSnapshot();
  try {
    const args = readParameters(argumentTypes, inputs, env);
    if (routine.strict && args.includes(null)) return { type: type!, value: null };
    const site = { argumentTypes, resultType: type!, resultFields: undefined, collation: undefined, spread: false };
    const result = routine.bind(site)(...([...args, env] as never[]));
    return { type: type!, value: routine.suspends ? yield* result as Task<Value> : (result as Value) };
  } finally {
    transaction.releaseSnapshot(snapshot);
  }
}
