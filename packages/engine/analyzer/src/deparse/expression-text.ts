/** Expressions back to SQL, in the spelling of `pg_get_expr` and EXPLAIN. */
import type { Oid } from '@quintet/runtime';
import { CollationOid, NamespaceOid, quoteIdentifier, TypeOid } from '@quintet/types';
import type { AnalysisContext } from '../scope/analysis.ts';
import type {
  AggregateCall,
  Call,
  Case,
  ColumnId,
  Constant,
  Conversion,
  Expression,
  SortKey,
  Subquery,
  Subscript,
  Typed,
  WindowCall,
} from '../trees/expression.ts';

/** How to spell what an expression does not itself hold. */ import { laidOut, newLine, shifted } from './layout.ts';

export interface Naming {
  column(id: ColumnId): string;
  subquery?(node: Subquery, text: ExpressionText): string;
  window?(index: number): string;
  /** Leaves out the parentheses that change nothing. */
  readonly pretty?: boolean;
  /** The text must then go through `laidOut`. */
  readonly breaksLines?: boolean;
}

export interface TextContext extends AnalysisContext {
  /** For the body of a function. */
  readonly parameterNames?: readonly (string | undefined)[];
  /** For a trigger's condition, whose columns are whole rows: they are written `old.*`, and their fields `old.a`. */
  readonly bareRows?: boolean;
}

const PRECEDENCE: Readonly<Record<string, number>> = { '+': 5, '-': 5, '*': 6, '/': 6, '%': 6 };
const COMPARISON = 4;
const ATOM = 9;

export class ExpressionText {
  constructor(
    private readonly context: TextContext,
    private readonly naming: Naming,
  ) {}

  /** At the top, an implicit cast is left out: it would be made again. */
  of(node: Expression): string {
    return 'cast' in node && node.cast === 'implicit' ? this.of(node.args[0]!) : this.#nested(node, 0);
  }

  list(nodes: readonly Expression[]): string {
    return nodes.map((node) => this.#nested(node, 0)).join(', ');
  }

  /** For a list in which a bare `t.*` would be taken for all of the columns, rather than for the row. */
  item(node: Expression): string {
    const text = this.#nested(node, 0);
    return node.kind === 'column' && text.endsWith('.*') && !this.context.bareRows
      ? `${text}::${this.typeName(node)}`
      : text;
  }

  sortKey({ expression, descending, nullsFirst }: SortKey): string {
    const nulls = nullsFirst === descending ? '' : nullsFirst ? ' NULLS FIRST' : ' NULLS LAST';
    return `${this.of(expression)}${descending ? ' DESC' : ''}${nulls}`;
  }

  typeName({ type, typmod }: Pick<Typed, 'type' | 'typmod'>): string {
    return type === TypeOid.bpchar && typmod < 0 ? 'bpchar' : this.context.catalog.type(type).displayName(typmod);
  }

  operatorName(operator: Oid | undefined): string {
    return this.context.catalog.operator(operator!).name;
  }

  /** `outer` is how tightly the surroundings bind. */
  #nested(node: Expression, outer: number): string {
    const [text, precedence] = this.#spell(node);
    const bare = precedence === ATOM || (this.naming.pretty && precedence > outer);
    return bare ? text : `(${text})`;
  }

  #spell(node: Expression): [string, number] {
    const operand = (index: number): string => this.#nested(node.args[index]!, COMPARISON);
    switch (node.kind) {
      case 'and':
      case 'or': {
        const precedence = node.kind === 'or' ? 1 : 2;
        return [
          node.args.map((each) => this.#nested(each, precedence)).join(` ${node.kind.toUpperCase()} `),
          precedence,
        ];
      }
      case 'not':
        return [`NOT ${this.#nested(node.args[0]!, 2)}`, 3];
      case 'null-test':
        return [`${operand(0)} IS ${node.negated ? 'NOT ' : ''}NULL`, COMPARISON];
      case 'boolean-test':
        return [
          `${operand(0)} IS ${node.negated ? 'NOT ' : ''}${String(node.value ?? 'unknown').toUpperCase()}`,
          COMPARISON,
        ];
      case 'distinct':
        return [`${operand(0)} IS DISTINCT FROM ${operand(1)}`, COMPARISON];
      case 'any':
      case 'all':
        return [
          `${operand(0)} ${this.operatorName(node.operator)} ${node.kind.toUpperCase()} (${this.#array(node.args[1]!)})`,
          COMPARISON,
        ];
      case 'call':
        return node.operator ? this.#operator(node) : [node.cast ? this.#cast(node) : this.#call(node), ATOM];
      default:
        return [this.#atom(node), ATOM];
    }
  }

  #atom(node: Expression): string {
    switch (node.kind) {
      case 'constant':
        return this.#constant(node);
      case 'column':
        return this.naming.column(node.id) + (this.context.bareRows ? '.*' : '');
      case 'parameter':
        return this.context.parameterNames?.[node.index] ?? `$${node.index + 1}`;
      case 'placeholder':
        return `$${node.index}`;
      case 'cursor-row':
        return `CURRENT OF ${quoteIdentifier(node.cursor)}`;
      case 'keyword':
        return node.spelling;
      case 'aggregate':
      case 'window':
        return this.#aggregate(node);
      case 'case':
        return this.#case(node);
      case 'array':
        return `ARRAY[${this.list(node.args)}]${node.args.length === 0 ? `::${this.typeName(node)}` : ''}`;
      case 'row':
        return `ROW(${node.args.map((each) => this.item(each)).join(', ')})${node.type === TypeOid.record ? '' : `::${this.typeName(node)}`}`;
      case 'field': {
        const row = node.args[0]!;
        const fields = row.fields ?? this.context.catalog.type(row.type).fields;
        const whole = this.context.bareRows && row.kind === 'column' ? this.naming.column(row.id) : `(${this.of(row)})`;
        return `${whole}.${quoteIdentifier(fields?.[node.index]?.name ?? `f${node.index + 1}`)}`;
      }
      case 'subscript':
        return this.#subscript(node);
      case 'conversion':
        return node.method === 'collate'
          ? `(${this.list(node.args)}${this.#collate(node.collation)})`
          : this.#cast(node);
      case 'subquery':
        return this.naming.subquery!(node, this);
      default:
        return `${node.kind.toUpperCase()}(${this.list(node.args)})`;
    }
  }

  /** Without a cast, a subquery that gives one array would be read back as a set of values. */
  #array(node: Expression): string {
    const text = this.list([node]);
    return node.kind === 'subquery' && node.form === 'scalar' ? `(${text})::${this.typeName(node)}` : text;
  }

  #collate(collation: Oid): string {
    return ` COLLATE ${quoteIdentifier(this.context.catalog.collation(collation).name)}`;
  }

  #constant(node: Constant): string {
    const label = node.type === TypeOid.unknown ? '' : `::${this.typeName(node)}`;
    if (node.value === null) return `NULL${label}`;
    if (node.type === TypeOid.bool) return String(node.value);
    const type = this.context.catalog.type(node.type);
    const text = type.format(node.value, this.context.environment);
    const readsBack =
      node.type === TypeOid.int4 ? /^\d+$/ : node.type === TypeOid.numeric && node.typmod < 0 && /^\d+\.\d+$/;
    if (readsBack && readsBack.test(text)) return text;
    const ownCollation =
      node.collation === type.collation || node.collation === CollationOid.default || node.collation === 0;
    return `'${text.replaceAll("'", "''")}'${label}${ownCollation ? '' : this.#collate(node.collation)}`;
  }

  #cast(node: Call | Conversion): string {
    const value = node.args[0]!;
    const literal = value.kind === 'constant' && value.type === node.type && value.typmod < 0;
    if (literal)
      return this.#constant({ ...value, typmod: node.typmod }).replace(/^[\d.]+$/, `$&::${this.typeName(node)}`);
    const text = this.#nested(value, ATOM);
    return `${this.naming.pretty ? text : `(${text})`}::${this.typeName(node)}`;
  }

  #operator({ args, operator }: Call): [string, number] {
    const name = this.operatorName(operator);
    if (args.length === 1) return [`${name} ${this.#nested(args[0]!, ATOM)}`, COMPARISON];
    const precedence = PRECEDENCE[name] ?? COMPARISON;
    const arithmetic = precedence > COMPARISON;
    return [
      `${this.#nested(args[0]!, arithmetic ? precedence - 1 : precedence)} ${name} ${this.#nested(args[1]!, precedence)}`,
      precedence,
    ];
  }

  #arguments({ routine, args, spread }: Call | AggregateCall | WindowCall): string {
    const { variadic, argumentTypes } = this.context.catalog.routine(routine);
    const texts = args.map((each) => this.#nested(each, 0));
    if (variadic && (spread || argumentTypes.at(-1) !== TypeOid.any)) texts.push(`VARIADIC ${texts.pop()}`);
    return texts.join(', ');
  }

  /** With its schema if the search path does not lead to it. */
  #routineName(oid: Oid): string {
    const { catalog } = this.context;
    const { name, namespace } = catalog.routine(oid);
    const isInSight =
      namespace === NamespaceOid.pg_catalog || catalog.findRoutines({ name }).some((each) => each.oid === oid);
    return [...(isInSight ? [] : [catalog.namespaceName(namespace)]), name].map(quoteIdentifier).join('.');
  }

  #call(node: Call): string {
    return `${this.#routineName(node.routine)}(${this.#arguments(node)})`;
  }

  #aggregate(node: AggregateCall | WindowCall): string {
    const routine = this.context.catalog.routine(node.routine);
    let inside = node.args.length === 0 && routine.kind === 'aggregate' ? '*' : this.#arguments(node);
    if (node.kind === 'aggregate') {
      const order = `ORDER BY ${node.orderBy.map((key) => this.sortKey(key)).join(', ')}`;
      if (node.distinct) inside = `DISTINCT ${inside}`;
      if (node.withinGroup) inside = `${this.list(node.args)}) WITHIN GROUP (${order}`;
      else if (node.orderBy.length > 0) inside += ` ${order}`;
    }
    const filter = node.filter ? ` FILTER (WHERE ${this.of(node.filter)})` : '';
    const over = node.kind === 'window' ? ` OVER (${this.naming.window?.(node.window) ?? '?'})` : '';
    return `${this.#routineName(node.routine)}(${inside})${filter}${over}`;
  }

  #case({ args, hasSubject }: Case): string {
    const clauses: string[] = [];
    for (let index = Number(hasSubject); index < args.length - 1; index += 2) {
      const condition = args[index]!;
      const test = this.list([hasSubject ? (condition.args[1] ?? condition) : condition]);
      clauses.push(`WHEN ${test} THEN ${this.list([args[index + 1]!])}`);
    }
    clauses.push(`ELSE ${this.list(args.slice(-1))}`);
    const head = hasSubject ? `CASE ${this.list(args.slice(0, 1))}` : 'CASE';
    if (!this.naming.breaksLines) return [head, ...clauses, 'END'].join(' ');
    return `${newLine()}${shifted([head, ...clauses].join(newLine()), 4)}${newLine()}END`;
  }

  #subscript({ args, dimensions, slice, assigns }: Subscript): string {
    const [container, ...bounds] = args.map((each) => this.of(each));
    const next = (present: boolean): string => (present ? bounds.shift()! : '');
    const subscripts = dimensions
      .map(({ lower, upper }) => `[${slice ? `${next(lower)}:` : ''}${next(upper)}]`)
      .join('');
    const base = args[0]!.kind === 'column' || args[0]!.kind === 'field' ? container : `(${container})`;
    return `${base}${subscripts}${assigns ? ` := ${bounds[0]}` : ''}`;
  }
}

/** For an expression that is stored with a table or a domain. `columnNames` are by attnum, from 1. A domain has none. */
export function deparse(
  context: TextContext,
  expression: Expression,
  columnNames: readonly string[] = [],
  pretty = false,
): string {
  const column = (id: ColumnId): string => (columnNames.length === 0 ? 'VALUE' : quoteIdentifier(columnNames[id - 1]!));
  return laidOut(new ExpressionText(context, { column, pretty, breaksLines: true }).of(expression));
}
