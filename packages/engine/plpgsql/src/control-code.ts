/**
 * Statements to JavaScript. Branches, loops and labels become JavaScript's own, and a block with handlers becomes a
 * savepoint around `try`:
 *
 *     WHILE n > 1 LOOP n := n / 2; END LOOP;
 *
 *     loop_0: for (;;) { if ((r1.tryValue(c) ?? ...) !== true) break; c.store(r2, r3.tryValue(c) ?? ...); }
 *
 * As in a plan's code, names and values arrive by reference, and never as source text.
 */
import { type Code, Program } from '@quintet/executor';
import { SqlError, type Task } from '@quintet/runtime';
import type { Value } from '@quintet/types';
import type { Call } from './runtime/call.ts';
import type { Formula } from './sql/formula.ts';
import type { Label } from './syntax/names.ts';
import type { Block, Counting, Statement } from './syntax/tree.ts';

/** Gives what RETURN gave, or undefined if that had no value or was not reached. */
export type CompiledBody = (call: Call) => Task<Value | undefined>;

const TURNS_BETWEEN_CLOCK_READS = 32;
const BOUNDS = ['lower bound', 'upper bound', 'BY value'];

function checkBounds(...bounds: (number | null)[]): void {
  const missing = BOUNDS[bounds.indexOf(null)];
  if (missing) throw new SqlError('null_value_not_allowed', `${missing} of FOR loop cannot be null`);
  if (bounds[2]! <= 0) throw new SqlError('invalid_parameter_value', 'BY value of FOR loop must be greater than zero');
}

class ControlCode {
  readonly program = new Program();
  readonly #labels = new Map<Label, Code>();

  statements(statements: readonly Statement[]): Code {
    return statements.map((each) => `${this.#enter(each)} ${this.#statement(each)}`).join('\n');
  }

  label(label: Label): Code {
    if (!this.#labels.has(label)) this.#labels.set(label, this.program.name(label.isLoop ? 'loop' : 'block'));
    return this.#labels.get(label)!;
  }

  #enter({ place }: Statement): Code {
    return `c.place = ${this.program.ref(place)};`;
  }

  #value(formula: Formula): Code {
    const name = this.program.ref(formula);
    return `((value = ${name}.tryValue(c)) !== undefined ? value : yield* ${name}.value(c))`;
  }

  #holds(condition: Formula | undefined): Code {
    return condition ? `${this.#value(condition)} === true` : 'true';
  }

  #statement(statement: Statement): Code {
    const { ref } = this.program;
    switch (statement.kind) {
      case 'block':
        return `${statement.label ? `${this.label(statement.label)}: ` : ''}{ ${this.#block(statement)} }`;
      case 'if': {
        const branches = statement.branches.map(
          ({ condition, body }) => `if (${this.#holds(condition)}) { ${this.statements(body)} } else`,
        );
        return `${branches.join(' ')} { ${this.statements(statement.otherwise)} }`;
      }
      case 'loop':
        return this.#loop(statement);
      case 'exit':
      case 'continue':
        return `if (${this.#holds(statement.condition)}) ${statement.kind === 'exit' ? 'break' : 'continue'} ${this.label(statement.label)};`;
      case 'assignment':
        return `c.store(${ref(statement.variable)}, ${this.#value(statement.value)});`;
      case 'return':
        return `return ${statement.value ? this.#value(statement.value) : 'undefined'};`;
      case 'action':
        return `if ((task = ${ref(statement.run)}(c))) yield* task;`;
    }
  }

  #block({ declarations, body, exceptions }: Block): Code {
    if (!exceptions) return `${this.statements(declarations)}\n${this.statements(body)}`;
    const { ref } = this.program;
    const handlers = exceptions.handlers.map(
      (handler) => `if (${ref(handler)}.catches(error.code)) { ${this.statements(handler.body)} } else`,
    );
    return `${this.statements(declarations)}
      const { transaction } = c.env, savepoint = transaction.savepoint(), outer = c.caught;
      let error;
      try { ${this.statements(body)} }
      catch (thrown) { error = c.recover(savepoint, thrown); }
      finally { transaction.releaseSavepoint(savepoint); }
      if (error) try {
        c.caught = error; c.store(${ref(exceptions.state)}, error.code); c.store(${ref(exceptions.message)}, error.message);
        ${handlers.join(' ')} throw error;
      } finally { c.caught = outer; }`;
  }

  #loop(statement: Statement & { kind: 'loop' }): Code {
    const { label, repetition, body } = statement;
    const tick = `if (++turns % ${TURNS_BETWEEN_CLOCK_READS} === 0 && (task = c.tick())) yield* task;`;
    const repeat = (head: Code, first: Code): Code =>
      `${this.label(label)}: for (${head}) { ${this.#enter(statement)} ${tick} ${first}\n${this.statements(body)} }`;
    if (repetition.kind === 'while') return repeat(';;', `if (!(${this.#holds(repetition.condition)})) break;`);

    // FOUND is set however the loop ends.
    const noting = (loop: Code, last = ''): Code =>
      `let turned = false; try { ${loop} } finally { c.setFound(turned); ${last} }`;
    if (repetition.kind === 'counting') {
      const [start, head] = this.#counting(repetition);
      return `{ ${start} ${noting(repeat(head, `turned = true; c.values[${repetition.variable.slot}] = count;`))} }`;
    }
    const loop = repeat(';;', 'if (!(yield* iteration.advance())) break; turned = true;');
    return `{ const iteration = yield* ${this.program.ref(repetition)}.start(c); ${noting(loop, 'iteration.close?.();')} }`;
  }

  #counting({ bounds, reverse }: Counting): [start: Code, head: Code] {
    const [from, to, step] = bounds.map((bound) => this.#value(bound));
    return [
      `const from = ${from}, to = ${to}, step = ${step}; ${this.program.ref(checkBounds)}(from, to, step);`,
      reverse ? 'let count = from; count >= to; count -= step' : 'let count = from; count <= to; count += step',
    ];
  }
}

/** `label` is the routine's own name, which EXIT may use too. */
export function compileBody(label: Label, body: Statement): CompiledBody {
  const code = new ControlCode();
  return code.program.finish(
    'function* (c)',
    () => `let value, task, turns = 0;\n${code.label(label)}: { ${code.statements([body])} }`,
  );
}
