/** The definitions of what users can program: functions, procedures, aggregates, operators, casts and triggers. */
import type { Oid } from '@quintet/runtime';
import type { CastDeclaration, Routine } from '@quintet/types';
import type { Deferral, Definition, Named, Reference, StoredExpression } from './definitions.ts';

export interface ParameterDefinition {
  /** Empty if it has none. */
  readonly name: string;
  readonly type: Oid;
  /** `table` is a column of RETURNS TABLE. */
  readonly mode: 'in' | 'out' | 'inout' | 'variadic' | 'table';
  readonly default?: StoredExpression | undefined;
}

interface Callable extends Named {
  readonly parameters: readonly ParameterDefinition[];
  readonly resultType: Oid;
  readonly parallel: 'safe' | 'restricted' | 'unsafe';
}

/** The statements of BEGIN ATOMIC or RETURN, which are analyzed when the function is made. */
export interface AnalyzedBody {
  readonly form: 'atomic' | 'return';
  readonly statements: readonly StoredExpression[];
}

export interface FunctionDefinition extends Callable {
  readonly kind: 'function' | 'procedure';
  /** An `internal` function is another name for the built-in one that `source` names. */
  readonly language: 'sql' | 'plpgsql' | 'internal';
  readonly source: string;
  readonly body?: AnalyzedBody | undefined;
  readonly returnsSet: boolean;
  readonly volatility: Routine['volatility'];
  readonly strict: boolean;
  readonly securityDefiner: boolean;
  readonly leakproof: boolean;
  readonly cost: number;
  readonly rows: number;
  /** Those that hold for the time of each call. */
  readonly settings: Readonly<Record<string, string>>;
}

/** What a final function may do to the state, with the letters of `pg_aggregate`. */
export const STATE_USES: Readonly<Record<string, string>> = { read_only: 'r', shareable: 's', read_write: 'w' };

export interface AggregateDefinition extends Callable {
  readonly kind: 'aggregate';
  readonly stateType: Oid;
  /** In the text form of the state's type. */
  readonly initialState?: string | undefined;
  readonly step: Oid;
  readonly finish?: Oid | undefined;
  /** `finish` takes a null for each of the aggregate's arguments too, which lets its result be polymorphic. */
  readonly finishTakesArguments: boolean;
  /**
   * What would only make it faster, for parallel workers, moving frames and indexes, by the names of the options. The
   * functions, the type and the operator are checked, and not used.
   */
  readonly helpers: Readonly<Record<string, Oid>>;
  /** Likewise, the options that name no object. */
  readonly hints?: Readonly<Record<string, string>>;
}

export interface OperatorDefinition extends Named {
  readonly kind: 'operator';
  readonly argumentTypes: readonly Oid[];
  readonly resultType: Oid;
  readonly function: Oid;
  readonly hints?: OperatorHints;
}

/** What a planner could do with an operator besides calling it. They are kept for the catalogs to show. */
export interface OperatorHints {
  /** By name, since the other operator may be made later. */
  readonly commutator?: Pick<Named, 'name' | 'namespace'> | undefined;
  readonly negator?: Pick<Named, 'name' | 'namespace'> | undefined;
  readonly restrict?: Oid | undefined;
  readonly join?: Oid | undefined;
  readonly hashes?: boolean | undefined;
  readonly merges?: boolean | undefined;
}

/** Its name is made of its types' OIDs. */
export interface CastDefinition extends Named, CastDeclaration {
  readonly kind: 'cast';
}

export type TriggerEvent = 'insert' | 'update' | 'delete' | 'truncate';

export interface TriggerDefinition extends Named {
  readonly kind: 'trigger';
  readonly table: Oid;
  readonly function: Oid;
  readonly args: readonly string[];
  readonly timing: 'before' | 'after' | 'instead of';
  readonly level: 'row' | 'statement';
  readonly events: readonly TriggerEvent[];
  /** Those of UPDATE OF. */
  readonly attnums: readonly number[];
  /** Its column 1 is the old row, and its column 2 the new one. */
  readonly condition?: StoredExpression | undefined;
  readonly oldTable?: string | undefined;
  readonly newTable?: string | undefined;
  /** Under which `session_replication_role` it fires. */
  readonly enabled: 'origin' | 'replica' | 'always' | 'never';
  readonly constraint?: {
    readonly oid: Oid;
    readonly deferral?: Deferral | undefined;
    readonly from?: Oid | undefined;
    readonly comment?: string | undefined;
  };
  /** The trigger of the partitioned table that this one is a copy of. */
  readonly parent?: Oid | undefined;
}

/** Says what to do besides, or in place of, one kind of change to a relation. */
export interface RuleDefinition extends Named {
  readonly kind: 'rule';
  readonly table: Oid;
  readonly event: 'insert' | 'update' | 'delete';
  readonly instead: boolean;
  readonly conditional: boolean;
  readonly enabled: TriggerDefinition['enabled'];
  /** Its condition and its actions. */
  readonly body: StoredExpression;
}

export type RoutineDefinition = FunctionDefinition | AggregateDefinition;
export type ProgramDefinition = RoutineDefinition | OperatorDefinition | CastDefinition | TriggerDefinition;

export function isRoutine(definition: Definition | undefined): definition is RoutineDefinition {
  return definition?.kind === 'function' || definition?.kind === 'procedure' || definition?.kind === 'aggregate';
}

export function isProgram(definition: Definition): definition is ProgramDefinition {
  return isRoutine(definition) || ['operator', 'cast', 'trigger'].includes(definition.kind);
}

export function isInput({ mode }: ParameterDefinition): boolean {
  return mode !== 'out' && mode !== 'table';
}

export function isOutput({ mode }: ParameterDefinition): boolean {
  return mode !== 'in' && mode !== 'variadic';
}

/** The types that tell it from others of its name. */
export function inputTypesOf(definition: RoutineDefinition | OperatorDefinition): readonly Oid[] {
  if (definition.kind === 'operator') return definition.argumentTypes;
  return definition.parameters.filter(isInput).map(({ type }) => type);
}

export function overloadName(name: string, types: readonly Oid[]): string {
  return `${name}(${types.join()})`;
}

export function castName(source: Oid, target: Oid): string {
  return `${source} as ${target}`;
}

/** What it cannot do without. The body of a function is not among that unless it has been analyzed. */
export function needsOfProgram(definition: ProgramDefinition): Reference[] {
  const whole = (...oids: (Oid | undefined)[]): Reference[] => oids.flatMap((oid) => (oid ? { oid } : []));
  switch (definition.kind) {
    case 'operator':
      return whole(...definition.argumentTypes, definition.resultType, definition.function);
    case 'cast': {
      const { source, target, method } = definition;
      return whole(source, target, typeof method === 'number' && method !== definition.oid ? method : undefined);
    }
    case 'trigger': {
      const { table, attnums, condition } = definition;
      const read = (condition?.uses ?? []).filter(({ oid, attnum }) => attnum || oid !== table);
      return [...whole(definition.function), ...attnums.map((attnum) => ({ oid: table, attnum })), ...read];
    }
  }
  const signature = [
    ...definition.parameters.flatMap((each) => [...whole(each.type), ...(each.default?.uses ?? [])]),
    ...whole(definition.resultType),
  ];
  if (definition.kind !== 'aggregate')
    return [...signature, ...(definition.body?.statements ?? []).flatMap(({ uses }) => uses)];
  return [...signature, ...whole(definition.step, definition.finish, ...Object.values(definition.helpers))];
}
