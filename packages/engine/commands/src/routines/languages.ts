/** Calls of users' functions. A function is compiled when it is first called with some types, and all sessions share that. */
import { type FunctionDefinition, inputTypesOf, type Languages, SUPERUSER_OID } from '@quintet/catalog';
import type { Snapshot } from '@quintet/concurrency';
import type { TriggerCall } from '@quintet/executor';
import { type CompiledRoutine, compileRoutine, type RoutineSource } from '@quintet/plpgsql';
import { SqlError, type Task } from '@quintet/runtime';
import { type CallSite, type DataType, type FunctionDeclaration, type Implementation, TypeOid } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { type CallRules, RoutineHost } from './routine-host.ts';
import { routineSourceOf } from './routine-source.ts';
import { compileSqlFunction } from './sql-functions.ts';
import { bindAggregate } from './user-aggregates.ts';

/** Of one function. They differ in their types, or in the version of the catalog and the search path. */
const MAX_VARIANTS = 32;

const variants = new WeakMap<FunctionDefinition, Map<string, CompiledRoutine>>();

function shapeOf({ oid, fields }: DataType): unknown {
  return oid === TypeOid.record && fields ? fields.map(({ name, type, typmod }) => [name, shapeOf(type), typmod]) : oid;
}

/** The built-in function that a function in the language `internal` stands for. */
export function builtInFor({ catalog }: SessionState, definition: FunctionDefinition): FunctionDeclaration {
  const types = inputTypesOf(definition);
  const candidates = catalog.store.builtIn.routines
    .routinesNamed(definition.source)
    .filter(
      (each): each is FunctionDeclaration => each.kind === 'function' && each.argumentTypes.length === types.length,
    );
  const found = candidates.find(({ argumentTypes }) => argumentTypes.join() === types.join()) ?? candidates[0];
  if (found) return found;
  throw new SqlError('undefined_function', `there is no built-in function named "${definition.source}"`);
}

function compileAlias(env: SessionState, definition: FunctionDefinition, site: CallSite): CompiledRoutine {
  const { bind, suspends, strict, returnsSet } = builtInFor(env, definition);
  const implementation = bind(site) as (...args: unknown[]) => never;
  return function* (host, args) {
    if (strict && args.includes(null)) return returnsSet ? [] : null;
    const result = implementation(...args, host.env);
    return suspends ? yield* result as Task<never> : result;
  };
}

/** One function at one place in a statement. */
export class BoundFunction {
  readonly #key: string;
  readonly #settings: readonly (readonly [string, string])[];
  #latest: { readonly version: number; readonly run: CompiledRoutine } | undefined;

  constructor(
    private readonly definition: FunctionDefinition,
    private readonly site: CallSite,
    private readonly trigger?: RoutineSource['trigger'],
  ) {
    const { argumentTypes, resultType, collation } = site;
    const tables = trigger && [trigger.rowType.oid, trigger.oldTable, trigger.newTable];
    this.#key = JSON.stringify([argumentTypes.map(shapeOf), shapeOf(resultType), collation?.oid, tables]);
    this.#settings = Object.entries(definition.settings);
  }

  call(env: SessionState, args: readonly unknown[], snapshot?: Snapshot, mayCommit = false): Task<unknown> {
    const { volatility, securityDefiner } = this.definition;
    const rules = { readOnly: volatility !== 'volatile', snapshot, isTrigger: this.trigger !== undefined, mayCommit };
    if (this.#settings.length > 0 || securityDefiner)
      return this.#callInOwnSurroundings(env, args, { ...rules, mayCommit: false });
    return this.#start(env, args, rules);
  }

  #callInOwnSurroundings(env: SessionState, args: readonly unknown[], rules: CallRules): Task<unknown> {
    const { securityDefiner, ownedBy = SUPERUSER_OID } = this.definition;
    const call = this.#callWithSettings(env, args, rules);
    return securityDefiner ? env.identity.actingAs(ownedBy, call) : call;
  }

  *#callWithSettings(env: SessionState, args: readonly unknown[], rules: CallRules): Task<unknown> {
    const restore = env.settings.override(this.#settings);
    try {
      return yield* this.#start(env, args, rules);
    } finally {
      restore();
    }
  }

  #start(env: SessionState, args: readonly unknown[], rules: CallRules): Task<unknown> {
    const host = new RoutineHost(env, rules);
    const { version } = env.catalog;
    if (this.#latest?.version !== version)
      this.#latest = { version, run: this.#compiled(env, `${version} ${this.#key}`) };
    const call = env.calls.run(host, this.#latest.run(host, args));
    const tracked = env.settings.get('track_functions');
    const isTimed = tracked !== 'none' && (tracked === 'all' || this.definition.language === 'plpgsql');
    return isTimed ? env.functionTimer.time(this.definition.oid, call) : call;
  }

  #compiled(env: SessionState, key: string): CompiledRoutine {
    const known = variants.get(this.definition) ?? new Map<string, CompiledRoutine>();
    variants.set(this.definition, known);
    if (known.size >= MAX_VARIANTS && !known.has(key)) known.delete(known.keys().next().value!);
    return known.get(key) ?? known.set(key, this.#compile(env)).get(key)!;
  }

  #compile(env: SessionState): CompiledRoutine {
    const { definition, site, trigger } = this;
    if (definition.language === 'internal') return compileAlias(env, definition, site);
    const source = { ...routineSourceOf(env, definition, site), trigger };
    return definition.language === 'sql'
      ? compileSqlFunction(source, definition.body, env)
      : compileRoutine(source, env);
  }
}

/** A trigger's function is bound as if it took the table's row, and is given the TriggerCall. */
function bindTrigger(definition: FunctionDefinition, site: CallSite): Implementation {
  const [rowType] = site.argumentTypes;
  let bound: BoundFunction | undefined;
  return (call: TriggerCall, env: SessionState) => {
    if (!rowType) throw new SqlError('feature_not_supported', 'trigger functions can only be called as triggers');
    const { oldTable, newTable } = call.trigger;
    bound ??= new BoundFunction(definition, { ...site, argumentTypes: [] }, { rowType, oldTable, newTable });
    return bound.call(env, [call]);
  };
}

function bindFunction(definition: FunctionDefinition, site: CallSite): Implementation {
  if (definition.resultType === TypeOid.trigger) return bindTrigger(definition, site);
  const bound = new BoundFunction(definition, site);
  const count = site.argumentTypes.length;
  return (...args: unknown[]) =>
    bound.call(args[count] as SessionState, args.slice(0, count), args[count + 1] as Snapshot | undefined);
}

export const LANGUAGES: Languages = { bindFunction, bindAggregate };
