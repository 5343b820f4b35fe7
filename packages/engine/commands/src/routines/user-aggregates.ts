/** A user's aggregate: a state, a function that takes it from row to row, and perhaps one that makes the result of it. */
import { callOverParameters, resolvePolymorphic, typedAs } from '@quintet/analyzer';
import { type AggregateDefinition, inputTypesOf } from '@quintet/catalog';
import { type CompiledFormula, compileFormula, evaluateFormula } from '@quintet/executor';
import type { Oid, Task } from '@quintet/runtime';
import { type Accumulator, type CallSite, type DataType, NO_TYPMOD, type Value } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';

interface Functions {
  readonly initial: Value;
  readonly isStrict: boolean;
  readonly step: CompiledFormula;
  readonly finish: CompiledFormula | undefined;
}

/** Undefined until the first row. */
type State = Value | undefined;

function compileFunctions(definition: AggregateDefinition, site: CallSite, env: SessionState): Functions {
  const { catalog } = env;
  const context = { catalog, environment: env };
  const actual = site.argumentTypes.map(({ oid }) => oid);
  const stateType = resolvePolymorphic(context, inputTypesOf(definition), actual, [definition.stateType])[0]!;
  const over = (routine: Oid, types: readonly DataType[]): CompiledFormula => {
    const typed = types.map((type) => ({
      ...typedAs(type),
      collation: type.collation && (site.collation?.oid ?? type.collation),
    }));
    return compileFormula(catalog, callOverParameters(context, catalog.routine(routine), typed));
  };
  const { initialState, step, finish, finishTakesArguments } = definition;
  return {
    initial: initialState === undefined ? null : stateType.parse(initialState, NO_TYPMOD, env),
    isStrict: catalog.routine(step).strict,
    step: over(step, [stateType, ...site.argumentTypes]),
    finish: finish && over(finish, [stateType, ...(finishTakesArguments ? site.argumentTypes : [])]),
  };
}

export function bindAggregate(definition: AggregateDefinition, site: CallSite): Accumulator<State> {
  const nulls = site.argumentTypes.map(() => null);
  let functions: Functions | undefined;
  function* step(state: State, ...args: Value[]): Task<State> {
    const env = args.pop() as SessionState;
    const { initial, isStrict, step } = (functions ??= compileFunctions(definition, site, env));
    // A strict function never sees a null. Without an initial state, the first value that it could take becomes that.
    if (isStrict && args.includes(null)) return state;
    if (isStrict && state === undefined && initial === null) return args[0]!;
    return yield* evaluateFormula(step, [state === undefined ? initial : state, ...args], env);
  }
  return {
    start: () => undefined,
    step,
    *finish(state, env): Task<Value> {
      const { initial, finish } = (functions ??= compileFunctions(definition, site, env as SessionState));
      const last = state === undefined ? initial : state;
      return finish ? yield* evaluateFormula(finish, [last, ...nulls], env) : last;
    },
  };
}
