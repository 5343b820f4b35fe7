/**
 * Expressions to JavaScript expressions. SQL's null is `null`, and `a + 1` becomes
 *
 *     (c7 === null ? null : r0(c7, 1, env))
 */
import type { Call, Case, ColumnId, Conversion, Expression, OperatorForm, Subquery, Typed } from '@quintet/analyzer';
import type { Catalog } from '@quintet/catalog';
import { callSiteOf, gatheredFrom } from '@quintet/planner';
import { assert, AssertionFailure, type Task } from '@quintet/runtime';
import { type FunctionDeclaration, type ArrayValue, mapArray, NO_TYPMOD, TypeOid, type Value } from '@quintet/types';
import { compareCode } from '../code/keys.ts';
import { type Code, type Program, suspends } from '../code/program.ts';
import { allFieldsAre, quantify, quantifyWaiting, valueSet } from '../runtime/predicates.ts';
import { containerCode } from './container-code.ts';
import { checkDomainWaiting, domainMayWait } from './domain-checks.ts';

export interface Surroundings {
  column(id: ColumnId): Code;
  /** Absent where no subquery can occur. */
  subquery?(node: Subquery): Code;
}

/** An IN list of at least this many constants is looked up in a set. */
const HASHED_LIST_LENGTH = 6;

function* mapArrayWaiting(array: ArrayValue, convert: (element: Value) => Task<Value>): Task<ArrayValue> {
  const elements: Value[] = [];
  for (const element of array.elements) elements.push(yield* convert(element));
  return { ...array, elements };
}

export class ExpressionCode {
  #placeholders: readonly Code[] = [];

  constructor(
    readonly program: Program,
    readonly catalog: Catalog,
    private readonly surroundings: Surroundings,
  ) {}

  readonly value = (node: Expression): Code => {
    switch (node.kind) {
      case 'constant':
        return this.#constant(node.value);
      case 'column':
        return this.surroundings.column(node.id);
      case 'parameter':
        return `parameters[${node.index}]`;
      case 'placeholder':
        return this.#placeholders[node.index]!;
      case 'cursor-row': {
        const cursor = `${node.args[0] ? this.value(node.args[0]) : this.program.ref(node.cursor)}, ${node.relation}`;
        return node.type === TypeOid.oid
          ? `(env.cursorRow(${cursor})?.table ?? null)`
          : `(yield* x.cursorRow(${cursor}))`;
      }
      case 'keyword':
        return this.value(node.args[0]!);
      case 'call':
        return this.call(node, 'null');
      case 'and':
      case 'or':
        return this.#logic(node.args, node.kind === 'or');
      case 'not':
        return this.strictly(node.args, ([value]) => `!${value}`);
      case 'null-test':
        if (!node.fieldwise) return `(${this.value(node.args[0]!)} ${node.negated ? '!==' : '==='} null)`;
        return `${this.program.ref(allFieldsAre)}(${this.value(node.args[0]!)}, ${!node.negated})`;
      case 'boolean-test':
        return `(${this.value(node.args[0]!)} ${node.negated ? '!==' : '==='} ${node.value})`;
      case 'distinct':
        return this.held(
          node.args,
          ([a, b]) => `(${a} === null || ${b} === null ? ${a} !== ${b} : !${this.#invoke(node, [a!, b!])})`,
        );
      case 'nullif':
        return this.held(
          node.args,
          ([a, b]) => `(${a} !== null && ${b} !== null && ${this.#invoke(node, [a!, b!])} ? null : ${a})`,
        );
      case 'any':
      case 'all':
        return this.#quantified(node);
      case 'case':
        return this.#case(node);
      case 'coalesce':
        return `(${node.args.map(this.value).join(' ?? ')})`;
      case 'greatest':
      case 'least':
        return this.#extreme(node);
      case 'conversion':
        return this.#conversion(node);
      case 'array':
      case 'row':
      case 'field':
      case 'subscript':
        return containerCode(this, node);
      case 'subquery':
        return this.surroundings.subquery!(node);
      default:
        throw new AssertionFailure(`the planner left a ${node.kind} call in an expression`);
    }
  };

  /** A JavaScript boolean, for where null counts as false. */
  readonly test = (node: Expression): Code => {
    if (node.kind === 'and' || node.kind === 'or')
      return `(${node.args.map(this.test).join(node.kind === 'and' ? ' && ' : ' || ')})`;
    return `${this.value(node)} === true`;
  };

  testAll(conditions: readonly Expression[]): Code {
    return conditions.length === 0 ? 'true' : conditions.map(this.test).join(' && ');
  }

  list(nodes: readonly Expression[]): Code {
    return `[${nodes.map(this.value).join(', ')}]`;
  }

  withPlaceholders(values: readonly Code[], write: () => Code): Code {
    const outer = this.#placeholders;
    this.#placeholders = values;
    const code = write();
    this.#placeholders = outer;
    return code;
  }

  /** Evaluates each node once, and lets `use` mention it any number of times. */
  held(nodes: readonly Expression[], use: (values: Code[]) => Code): Code {
    const isSimple = ({ kind }: Expression): boolean =>
      kind === 'constant' || kind === 'column' || kind === 'placeholder';
    return this.program.withTemporaries(nodes.filter((node) => !isSimple(node)).length, (free) => {
      const steps: Code[] = [];
      const values = nodes.map((node) => {
        if (isSimple(node)) return this.value(node);
        const name = free.shift()!;
        steps.push(`${name} = ${this.value(node)}`);
        return name;
      });
      return `(${[...steps, use(values)].join(', ')})`;
    });
  }

  strictly(nodes: readonly Expression[], use: (values: Code[]) => Code, otherwise: Code = 'null'): Code {
    return this.held(nodes, (values) => {
      const nullable = values.filter((_, index) => nodes[index]!.kind !== 'constant' || nodes[index]!.value === null);
      return nullable.length === 0
        ? use(values)
        : `${nullable.map((value) => `${value} === null`).join(' || ')} ? ${otherwise} : ${use(values)}`;
    });
  }

  /** `onNull` is what a strict function gives for a null argument. */
  call(node: Call, onNull: Code): Code {
    const invoke = (values: Code[]): Code => this.#invoke(node, values);
    return this.#function(node).strict ? this.strictly(node.args, invoke, onNull) : this.held(node.args, invoke);
  }

  #function({ routine }: Call | OperatorForm): FunctionDeclaration {
    const declaration = this.catalog.routine(routine);
    assert(declaration.kind === 'function');
    this.catalog.rights.requireExecute(declaration);
    return declaration;
  }

  #invoke(node: Call | OperatorForm, values: readonly Code[], types: readonly Typed[] = node.args): Code {
    const { ref } = this.program;
    const routine = this.#function(node);
    if (node.kind === 'call' && node.stored) {
      const { implementation, suspends } = routine.onStoredForm!;
      return `(${suspends ? 'yield* ' : ''}${ref(implementation)}(${[...values, 'env'].join(', ')}))`;
    }
    if (routine.inline) return routine.inline(values, ref);
    const gathered = gatheredFrom(routine);
    const args =
      gathered === undefined ? values : [...values.slice(0, gathered), `[${values.slice(gathered).join(', ')}]`];
    const call = `${ref(routine.bind(callSiteOf(this.catalog, node, types)))}(${[...args, routine.runsQueries ? 'env, snapshot' : 'env'].join(', ')})`;
    return routine.suspends ? `(yield* ${call})` : call;
  }

  #constant(value: Value): Code {
    if (value === null || typeof value === 'boolean') return String(value);
    return typeof value === 'number' && Number.isSafeInteger(value) && value > 0
      ? String(value)
      : this.program.ref(value);
  }

  /** Stops at the first operand that decides, and otherwise remembers whether one was null. */
  #logic(args: readonly Expression[], decisive: boolean): Code {
    return this.program.withTemporaries(2, ([operand, result]) => {
      const steps = args.map(
        (each) => `((${operand} = ${this.value(each)}) === null && (${result} = null), ${operand} === ${decisive})`,
      );
      return `(${result} = ${!decisive}, ${steps.join(' || ')} ? ${decisive} : ${result})`;
    });
  }

  #quantified(node: OperatorForm): Code {
    const { program, catalog } = this;
    const [left, array] = node.args as [Expression, Expression];
    const any = node.kind === 'any';
    const element = catalog.type(array.type).element!;
    const list = array.kind === 'constant' ? (array.value as { elements: Value[] } | null)?.elements : undefined;
    if (
      list &&
      list.length >= HASHED_LIST_LENGTH &&
      element.hashKey &&
      catalog.operator(node.operator!).comparison === (any ? '=' : '<>')
    ) {
      const miss = list.includes(null) ? 'null' : String(!any);
      return this.strictly(
        [left],
        ([value]) =>
          `${program.ref(valueSet(element, list))}.has(${program.ref(element.hashKey)}(${value})) ? ${any} : ${miss}`,
      );
    }
    const comparison = this.#invoke(node, ['a', 'b'], [left, { ...array, type: element.oid }]);
    const guard = this.#function(node).strict ? 'a === null || b === null ? null : ' : '';
    const operands = `${any}, ${this.value(left)}, ${this.value(array)}`;
    if (!suspends(comparison)) return `${program.ref(quantify)}(${operands}, (a, b) => ${guard}${comparison})`;
    return `(yield* ${program.ref(quantifyWaiting)}(${operands}, function* (a, b) { return ${guard}${comparison}; }))`;
  }

  #case({ args, hasSubject }: Case): Code {
    const branches = (): Code => {
      let code = '';
      for (let index = Number(hasSubject); index < args.length - 1; index += 2) {
        code += `${this.test(args[index]!)} ? ${this.value(args[index + 1]!)} : `;
      }
      return `(${code}${this.value(args.at(-1)!)})`;
    };
    return hasSubject ? this.held(args.slice(0, 1), (subject) => this.withPlaceholders(subject, branches)) : branches();
  }

  #extreme(node: Expression): Code {
    return this.program.withTemporaries(2, ([best, next]) => {
      const better = `${compareCode(this.program, this.catalog, node, next!, best!)} ${node.kind === 'greatest' ? '>' : '<'} 0`;
      const steps = node.args.map(
        (each) => `(${next} = ${this.value(each)}) !== null && (${best} === null || ${better}) && (${best} = ${next})`,
      );
      return `(${best} = null, ${steps.join(', ')}, ${best})`;
    });
  }

  #conversion({ method, args, type }: Conversion): Code {
    const { ref } = this.program;
    const input = args.slice(0, 1);
    const target = (): Code => ref(this.catalog.type(type));
    switch (method) {
      case 'text':
        return this.strictly(
          input,
          ([value]) =>
            `${target()}.parse(${ref(this.catalog.type(args[0]!.type))}.format(${value}, env), ${NO_TYPMOD}, env)`,
        );
      case 'domain':
        return this.held(input, ([value]) =>
          domainMayWait(this.catalog, this.catalog.type(type))
            ? `yield* ${ref(checkDomainWaiting)}(${target()}, ${value}, env.catalog, env), ${value}`
            : `env.checkDomain(${target()}, ${value}), ${value}`,
        );
      case 'elements':
        return this.strictly(input, ([array]) => {
          const converted = this.withPlaceholders(['element'], () => this.value(args[1]!));
          if (!suspends(converted)) return `${ref(mapArray)}(${array}, (element) => ${converted})`;
          return `(yield* ${ref(mapArrayWaiting)}(${array}, function* (element) { return ${converted}; }))`;
        });
      default:
        return this.value(args[0]!);
    }
  }
}
