/** A query as written, with the plans that have been made from it. */
import type { AnalyzedStatement } from '@quintet/analyzer';
import type { Task } from '@quintet/runtime';
import type { SessionState } from '../settings/session-state.ts';
import { Executable } from './executable.ts';

/** Sessions may differ in their roles, their settings and their search paths. */
const MAX_VARIANTS = 12;

export class QuerySource {
  #variants: Executable[] = [];

  constructor(private readonly analyze: (env: SessionState) => AnalyzedStatement) {}

  /** The usual case, in which there is a plan and nobody holds a lock against it. */
  tryReady(env: SessionState): Executable | undefined {
    if (env.transaction.needsFirstSnapshot) return undefined;
    const known = this.#find(env);
    return known?.tryLock(env.transaction) ? known : undefined;
  }

  /** A plan for any parameters, with its locks. Whoever held one of those may have changed the table, so it looks again. */
  *ready(env: SessionState): Task<Executable> {
    if (env.transaction.needsFirstSnapshot) yield* env.transaction.takeFirstSnapshot();
    for (;;) {
      const executable = this.plan(env);
      yield* executable.lock(env.transaction);
      if (executable.fits(env) && !(yield* executable.measureTables())) return executable;
    }
  }

  plan(env: SessionState): Executable {
    return this.#find(env) ?? this.#make(env);
  }

  #find(env: SessionState): Executable | undefined {
    for (const variant of this.#variants) if (variant.fits(env) && variant.isCurrent) return variant;
    return undefined;
  }

  #make(env: SessionState): Executable {
    const executable = new Executable(env, this.analyze(env));
    if (!executable.analyzed.timeBound) this.#variants = [executable, ...this.#variants.slice(0, MAX_VARIANTS - 1)];
    return executable;
  }
}
