/** Parsed and planned statements, shared by all sessions: by their text, and by their shape if only their literals differ. */
import {
  type AnalysisOptions,
  type AnalyzedStatement,
  analyzeStatement,
  isQuery,
  parseSql,
  type Syntax,
  walkQuery,
} from '@quintet/analyzer';
import { type Oid, SqlError, unsupported } from '@quintet/runtime';
import { NO_TYPMOD } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import type { BoundPlan, Executable } from './executable.ts';
import { type Shape, shapeOf } from './literal-shape.ts';
import { mayServeAnyValues, planFor } from './plan-choice.ts';
import { QuerySource } from './query-source.ts';

export interface Statement {
  readonly node: Syntax.Node;
  /** Unless it is a utility command. */
  readonly source: QuerySource | undefined;
}

const MAX_TEXT_LENGTH = 16384;
const ENTRIES_PER_GENERATION = 500;
/** A shape is planned when it has been seen this often, since most are never seen again. */
const SIGHTINGS_TO_PLAN = 3;

/** Forgets what has not been used for a whole generation, at no cost to a hit. */
class RecentMap<V> {
  #young = new Map<string, V>();
  #old = new Map<string, V>();

  get(key: string): V | undefined {
    const value = this.#young.get(key);
    if (value !== undefined) return value;
    const survivor = this.#old.get(key);
    return survivor === undefined ? undefined : this.set(key, survivor);
  }

  set(key: string, value: V): V {
    if (this.#young.size >= ENTRIES_PER_GENERATION) [this.#old, this.#young] = [this.#young, new Map()];
    this.#young.set(key, value);
    return value;
  }
}

export function statementOf(node: Syntax.Node, options: AnalysisOptions): Statement {
  const analyze = (env: SessionState): AnalyzedStatement =>
    analyzeStatement({ catalog: env.catalog, environment: env }, node, options);
  return { node, source: isQuery(node) ? new QuerySource(analyze) : undefined };
}

/** Its analysis fails unless each literal stands where a parameter could, unlike that in `ORDER BY 1`. */
function sourceForShape(sql: string, { literals }: Shape): QuerySource | undefined {
  const [node, another] = parseSql(sql);
  if (!node || another || !isQuery(node)) return undefined;
  const parameterTypes = literals.map(({ type }) => type);
  const literalParameters = new Map(
    literals.map(({ start }, index) => [Buffer.byteLength(sql.slice(0, start)), index]),
  );
  return new QuerySource((env) => {
    const analyzed = analyzeStatement({ catalog: env.catalog, environment: env }, node, {
      parameterTypes,
      literalParameters,
    });
    const found = new Set<number>();
    walkQuery(analyzed.query, { expression: (each) => void (each.kind === 'parameter' && found.add(each.index)) });
    if (found.size < literals.length) throw unsupported('a parameter in this place');
    return analyzed;
  });
}

export class StatementCache {
  readonly #texts = new RecentMap<readonly Statement[]>();
  readonly #shapes = new RecentMap<{ sightings: number; source?: QuerySource | undefined }>();

  /** Without `parameterTypes` the statements may have no parameters. */
  parse(sql: string, parameterTypes?: readonly Oid[]): readonly Statement[] {
    const parse = (): Statement[] => parseSql(sql).map((node) => statementOf(node, { parameterTypes }));
    if (sql.length > MAX_TEXT_LENGTH) return parse();
    const key = parameterTypes ? `${sql}\0${parameterTypes.join()}` : sql;
    return this.#texts.get(key) ?? this.#texts.set(key, parse());
  }

  /** A locked plan for the statement's shape, if that is sure to do. Any trouble is left for the ordinary path to report. */
  tryShape(sql: string, env: SessionState): BoundPlan | undefined {
    const shape = sql.length <= MAX_TEXT_LENGTH ? shapeOf(sql) : undefined;
    if (!shape) return undefined;
    const entry = this.#shapes.get(shape.key) ?? this.#shapes.set(shape.key, { sightings: 0 });
    let executable: Executable | undefined;
    try {
      if (++entry.sightings === SIGHTINGS_TO_PLAN) entry.source = sourceForShape(sql, shape);
      executable = entry.source?.plan(env);
      if (!executable || executable.hasJoins || !mayServeAnyValues(executable)) return undefined;
      const values = executable.parameterTypes.map((type, index) =>
        type.parse(shape.literals[index]!.text, NO_TYPMOD, env),
      );
      const serves = executable.tryLock(env.transaction) && planFor(env, executable, values, 'auto') === executable;
      return serves ? { executable, parameters: values } : undefined;
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      if (!executable) entry.source = undefined;
      return undefined;
    }
  }
}
