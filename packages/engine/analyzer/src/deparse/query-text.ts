/** A stored query back to SQL, with its relations and columns under their present names. */
import { quoteIdentifier, quoteLiteral, TypeOid } from '@quintet/types';
import { NOTIFY_ACTION } from '../rewriting/rule-definition.ts';
import { conjunctsOf, plainType, visibleTargets } from '../trees/build.ts';
import type { ColumnId, Constant, Expression, Subquery, WindowCall, WindowSpelling } from '../trees/expression.ts';
import type {
  FrameBound,
  FromItem,
  FunctionSource,
  Grouping,
  GroupingItem,
  Join,
  Query,
  RowSource,
  SelectQuery,
  SetOperationSource,
  Window,
} from '../trees/query.ts';
import { contains, freeColumns, sourcesOf } from '../trees/traversal.ts';
import { changeText } from './change-text.ts';
import { ExpressionText, type TextContext } from './expression-text.ts';
import { laidOut, newLine, onNewLine, onOneLine, shifted } from './layout.ts';
import { relationNameText } from './names.ts';
import { withoutTraversal } from './traversal-clauses.ts';

function nameList(names: readonly string[]): string {
  return `(${names.map(quoteIdentifier).join(', ')})`;
}

type Names = readonly string[] | null;

/** How far the parts of a query lie to the right of the query itself. */
const STEP = 8;

const CALL_LIKE = ['coalesce', 'nullif', 'greatest', 'least', 'keyword'];

function isPlainColumn(node: Expression): ColumnId | undefined {
  return node.kind === 'column'
    ? node.id
    : 'cast' in node && node.cast === 'implicit'
      ? isPlainColumn(node.args[0]!)
      : undefined;
}

/** A side of a set operation as it was written, without the query that the analyzer puts around it to convert its columns. */
function asWritten(side: SelectQuery): SelectQuery {
  const [source] = side.from;
  if (source?.kind !== 'subquery' || source.alias !== '*SELECT*' || side.width !== source.query.width) return side;
  const onlyConverts = side.targets.every(
    ({ expression }) => expression.kind === 'constant' || isPlainColumn(expression),
  );
  return onlyConverts ? source.query : side;
}

function hasOwnClauses({ ctes, orderBy, limit, offset, locking }: SelectQuery): boolean {
  return ctes.length + orderBy.length > 0 || (limit ?? offset ?? locking) !== undefined;
}

/** Each method gives its text as if the query began at the margin. */
class QueryText {
  readonly #columns = new Map<ColumnId, { readonly alias: string; readonly name: string }>();
  /** Of the sources that are in sight. */
  readonly #aliases = new Map<RowSource, string>();
  readonly #commonTables = new Map<number, readonly string[]>();
  readonly #text: ExpressionText;
  #windows: readonly Window[] = [];
  #isOverTable = false;

  constructor(
    private readonly context: TextContext,
    private readonly pretty: boolean,
    private readonly breaksLines = true,
  ) {
    this.#text = new ExpressionText(context, {
      pretty,
      breaksLines,
      parameter: (index) => this.#parameter(index),
      column: (id) => this.#column(id),
      subquery: (node) => this.#subquery(node),
      window: (call) => this.#over(call),
    });
  }

  expression(expression: Expression): string {
    return this.#text.of(expression);
  }

  /** A table's own columns are named plainly, except inside a subquery. */
  overTable(expression: Expression, alias: string, columnNames: readonly string[]): string {
    const columns = columnNames.map((name, index) => ({
      ...plainType(TypeOid.unknown),
      name,
      id: index + 1,
      attnum: index + 1,
    }));
    this.#isOverTable = true;
    return this.#seeing([{ kind: 'feed', alias, columns }], () => this.#text.of(expression));
  }

  rule({ from, where, ctes }: SelectQuery, instead: boolean): string {
    return this.#seeing(sourcesOf(from), () => {
      const actions = ctes.map(({ name, query }) =>
        name === NOTIFY_ACTION ? this.#notification(query) : this.query(query),
      );
      const body =
        actions.length > 1
          ? `(${actions.map((action) => `${action};${newLine()}`).join('')})`
          : (actions[0] ?? 'NOTHING');
      return `${where ? `${newLine(3)}WHERE ${this.#text.of(where)}` : ''} DO ${instead ? 'INSTEAD ' : ''}${body};`;
    });
  }

  query(query: Query, names?: readonly string[]): string {
    if (query.kind === 'select') return this.#select(query, names);
    const { target, onConflict } = query;
    const others = sourcesOf(query.from).filter(({ columns }) => columns.at(-1)?.id !== target.columns.at(-1)?.id);
    const parts = {
      text: this.#text,
      catalog: this.context.catalog,
      item: (item: FromItem, aliasWord?: string) => this.#item(item, aliasWord),
      select: (inner: SelectQuery) => this.#select(inner, null),
    };
    return this.#seeing([target, ...others, ...(onConflict ? [onConflict.excluded] : [])], () => {
      const head = `${this.#with(query)} ${changeText(query, parts)}`;
      return query.targets.length > 0 ? `${head}${newLine(2)}RETURNING${this.#targets(query, [])}` : head;
    });
  }

  /** A rule's NOTIFY is kept as a call of `pg_notify`. */
  #notification({ targets }: Query): string {
    const [channel, payload] = (targets[0]!.expression.args as Constant[]).map(({ value }) => value as string);
    return `${newLine(1)}NOTIFY ${quoteIdentifier(channel!)}${payload ? `, ${quoteLiteral(payload)}` : ''}`;
  }

  /** `names` are those of a view's columns. They are null where the names of the columns do not matter. */
  #select(query: SelectQuery, names: Names = []): string {
    const outerWindows = this.#windows;
    this.#windows = query.windows;
    const text = this.#seeing(
      sourcesOf(query.from),
      () => this.#with(query) + this.#body(query, names) + this.#tail(query),
    );
    this.#windows = outerWindows;
    return text;
  }

  /** Every source gets an alias that none in sight has, so that no reference can be captured by an inner one. */
  #seeing(sources: readonly RowSource[], write: () => string): string {
    for (const source of sources) {
      const taken = new Set(this.#aliases.values());
      const relation = source.kind === 'relation' ? this.context.catalog.relation(source.relation) : undefined;
      const wanted = (source.kind === 'relation' && !source.renames && relation!.name) || source.alias;
      let alias = wanted;
      for (let suffix = 1; taken.has(alias); suffix++) alias = `${wanted}_${suffix}`;
      this.#aliases.set(source, alias);
      const renamed = source.kind === 'relation' ? (source.renames?.length ?? 0) : Infinity;
      for (const [position, { id, name, attnum }] of source.columns.entries()) {
        const present = position < renamed ? name : (relation?.columns[attnum - 1]?.name ?? name);
        this.#columns.set(id, { alias, name: attnum === 0 ? '*' : quoteIdentifier(present) });
      }
    }
    const text = write();
    for (const source of sources) this.#aliases.delete(source);
    return text;
  }

  #column(id: ColumnId): string {
    const { alias, name } = this.#columns.get(id)!;
    return this.#isOverTable && this.#aliases.size === 1 ? name : `${quoteIdentifier(alias)}.${name}`;
  }

  /** Where columns are in sight, the function's name tells a parameter from them. */
  #parameter(index: number): string | undefined {
    const { name, parameterNames } = this.context.routine ?? {};
    const own = parameterNames?.[index];
    return own ? [...(this.#aliases.size > 0 ? [name!] : []), own].map(quoteIdentifier).join('.') : undefined;
  }

  #inner(expression: Expression): string {
    return shifted(this.#text.of(expression), STEP);
  }

  #with({ ctes }: Query): string {
    for (const { id, columnNames } of ctes) this.#commonTables.set(id, columnNames);
    const texts = ctes.map((table) => {
      const [{ name, columnNames, query, materialized, recursive }, clauses] = withoutTraversal(table, this.#text);
      const hint = materialized === undefined ? '' : materialized ? 'MATERIALIZED ' : 'NOT MATERIALIZED ';
      const renames = recursive || visibleTargets(query).some((target, index) => target.name !== columnNames[index]);
      return `${quoteIdentifier(name)}${renames ? nameList(columnNames) : ''} AS ${hint}(${newLine()}${this.query(query)}${newLine()})${clauses}`;
    });
    if (ctes.length === 0) return '';
    return ` WITH ${ctes.some((cte) => cte.recursive) ? 'RECURSIVE ' : ''}${shifted(texts.join(', '), STEP)}${newLine()}`;
  }

  #targets(query: Query, names: Names): string {
    const texts = visibleTargets(query).map(({ name, expression }, index) => {
      const text = shifted(this.#text.item(expression), STEP);
      const alias = quoteIdentifier(names?.[index] ?? name);
      const isImplied = expression.kind === 'column' ? text.endsWith(`.${alias}`) : !names && name === '?column?';
      const named = isImplied ? text : `${text} AS ${alias}`;
      return index === 0 ? ` ${named}` : onNewLine(named, 4);
    });
    return texts.join(',');
  }

  #setOperation({ operation, all, left, right }: SetOperationSource, names: Names): string {
    const [first, second] = [left, right].map(asWritten).map((side, position) => {
      const text = this.#select(side, position === 0 || names?.length ? names : null);
      const [inner] = side.from;
      if (hasOwnClauses(side)) return `${position === 0 ? '' : newLine()}(${text})${position === 0 ? newLine() : ''}`;
      const continues =
        inner?.kind !== 'set-operation' || (position === 0 && inner.operation === operation && inner.all === all);
      if (continues) return position === 0 ? text + newLine() : newLine() + text;
      return `(${shifted(newLine() + text, STEP)}${newLine()})${position === 0 ? ' ' : ''}`;
    });
    return `${first}${operation.toUpperCase()} ${all ? 'ALL ' : ''}${second}`;
  }

  #body(query: SelectQuery, names: Names): string {
    const [only] = query.from;
    if (only?.kind === 'set-operation') return this.#setOperation(only, names);
    if (only?.kind === 'values') {
      const rows = only.rows.map((row) => `(${row.map((cell) => this.#text.item(cell)).join(',')})`);
      return ` VALUES ${shifted(rows.join(', '), STEP)}`;
    }
    const windows = (query.written ?? []).map(
      ({ window, spelling }) => `${quoteIdentifier(spelling.name!)} AS ${this.#window(window, spelling)}`,
    );
    const keys = query.distinct?.map(({ target }) => query.targets[target]!.expression);
    const whole = query.distinct?.length === query.width && query.distinct.every(({ target }) => target < query.width);
    return [
      ` SELECT${keys ? (whole ? ' DISTINCT' : ` DISTINCT ON (${this.#text.list(keys)})`) : ''}${this.#targets(query, names)}`,
      only ? `${newLine(3)}FROM ${query.from.map((item) => this.#item(item)).join(`,${newLine(4)}`)}` : '',
      query.where ? `${newLine(2)}WHERE ${this.#inner(query.where)}` : '',
      query.grouping?.keys.length || query.grouping?.written
        ? `${newLine(2)}GROUP BY ${shifted(this.#groupBy(query.grouping), STEP)}`
        : '',
      query.having ? `${newLine(1)}HAVING ${this.#inner(query.having)}` : '',
      windows.length > 0 ? `${newLine(2)}WINDOW ${windows.join(', ')}` : '',
    ].join('');
  }

  /** An expression that could be taken for something else, such as a position, is set in parentheses. */
  #key(expression: Expression): string {
    const text = this.#text.list([expression]);
    if (expression.kind === 'constant') return /^\d+$/.test(text) ? `${text}::integer` : text;
    const isBare =
      expression.kind === 'column' ||
      !(
        this.pretty ||
        ['aggregate', 'window'].includes(expression.kind) ||
        (expression.kind === 'call' && !expression.operator)
      );
    return isBare ? text : `(${text})`;
  }

  #groupBy({ keys, written }: Grouping): string {
    const list = (items: readonly GroupingItem[], areSets: boolean): string =>
      items
        .map((item) => {
          if (typeof item !== 'number') return `${item.word}(${list(item.items, item.word.includes('SETS'))})`;
          return areSets ? `(${this.#key(keys[item]!)})` : this.#key(keys[item]!);
        })
        .join(', ');
    return (written?.distinct ? 'DISTINCT ' : '') + list(written?.items ?? [...keys.keys()], false);
  }

  #tail(query: SelectQuery): string {
    const byNumber = ['set-operation', 'values'].includes(query.from[0]?.kind ?? '');
    const keys = query.orderBy.map(({ target, descending, nullsFirst }) => {
      const key = byNumber && target < query.width ? String(target + 1) : this.#key(query.targets[target]!.expression);
      const nulls = nullsFirst === descending ? '' : nullsFirst ? ' NULLS FIRST' : ' NULLS LAST';
      return `${key}${descending ? ' DESC' : ''}${nulls}`;
    });
    const locks = sourcesOf(query.locking === 'own' ? query.from : []).flatMap((source) => {
      const own = query.locks.filter((lock) => source.columns.some(({ id }) => id === lock.id));
      return [...own, ...((source.kind === 'relation' && source.locks) || [])].map(({ strength, wait }) => {
        const manner = { block: '', skip: ' SKIP LOCKED', error: ' NOWAIT' }[wait];
        return `${newLine(1)}FOR ${strength.toUpperCase()} OF ${quoteIdentifier(this.#aliases.get(source)!)}${manner}`;
      });
    });
    const limit = query.limit && this.#inner(query.limit);
    return [
      keys.length > 0 ? `${newLine(2)}ORDER BY ${shifted(keys.join(', '), STEP)}` : '',
      query.offset ? `${newLine(1)}OFFSET ${this.#inner(query.offset)}` : '',
      limit ? newLine(1) + (query.withTies ? `FETCH FIRST (${limit}) ROWS WITH TIES` : `LIMIT ${limit}`) : '',
      ...locks,
    ].join('');
  }

  /** The names under which an item shows its columns now. */
  #namesIn(item: FromItem): string[] {
    if (item.kind === 'join') {
      const merged = this.#usingNames(item) ?? [];
      return [...this.#namesIn(item.left), ...this.#namesIn(item.right).filter((name) => !merged.includes(name))];
    }
    const columns = item.kind === 'relation' ? this.context.catalog.relation(item.relation).columns : item.columns;
    const renames = (item.kind === 'relation' && item.renames) || [];
    return [...renames, ...columns.slice(renames.length).map(({ name }) => name)].map(quoteIdentifier);
  }

  /** Undefined if USING would no longer say the same, since columns have been renamed or added. */
  #usingNames({ byName, on, left, right }: Join): string[] | undefined {
    if (!byName) return undefined;
    const sides = [left, right].map((side) => this.#namesIn(side));
    const names = conjunctsOf(on).map(({ args }) => {
      const [name, other] = args.map((operand) => this.#columns.get(isPlainColumn(operand) ?? 0)?.name);
      return name === other && sides.every((side) => side.filter((each) => each === name).length === 1)
        ? name
        : undefined;
    });
    return names.every((name) => name !== undefined) ? names : undefined;
  }

  #join(join: Join): string {
    const { type, left, right, on } = join;
    const using = this.#usingNames(join);
    const word = type !== 'inner' ? `${type.toUpperCase()} JOIN` : using?.length === 0 ? 'CROSS JOIN' : 'JOIN';
    const second = this.pretty && right.kind === 'join' ? `(${this.#item(right)})` : this.#item(right);
    let condition = using?.length ? ` USING (${using.join(', ')})` : type === 'inner' ? '' : ' ON TRUE';
    if (!using) condition = this.pretty ? ` ON ${this.#inner(on!)}` : ` ON (${this.#inner(on!)})`;
    const text = `${this.#item(left)}${newLine(5)}${word} ${second}${condition}`;
    return this.pretty ? text : `(${text})`;
  }

  #functions({ calls, columns, ordinality }: FunctionSource, alias: string): string {
    const { catalog } = this.context;
    const shown = columns.filter(({ attnum }) => attnum > 0);
    // A function that returns just `record` must be told its columns' types.
    const definitions = calls.map(({ expression }) => {
      const routine = expression.kind === 'call' ? catalog.routine(expression.routine) : undefined;
      if (routine?.kind !== 'function' || expression.type !== TypeOid.record || routine.outColumns) return undefined;
      return `(${expression.fields!.map((field) => `${quoteIdentifier(field.name)} ${this.#text.typeName(field)}`).join(', ')})`;
    });
    const texts = calls.map(({ expression }) => {
      // FROM takes only what looks like a call, and CAST is the way to make anything do so.
      const isCall =
        expression.kind === 'call' ? !expression.operator && !expression.cast : CALL_LIKE.includes(expression.kind);
      const text = this.#inner(expression);
      return isCall ? text : `CAST(${text} AS ${this.#text.typeName(expression)})`;
    });
    const names = nameList(shown.map(({ name }) => name));
    if (calls.length === 1 && !ordinality) return `${texts[0]} ${alias}${definitions[0] ?? names}`;
    const listed = texts.map((text, index) => (definitions[index] ? `${text} AS ${definitions[index]}` : text));
    const all = calls.length === 1 && !definitions[0] ? listed[0] : `ROWS FROM(${listed.join(', ')})`;
    return `${all}${ordinality ? ' WITH ORDINALITY' : ''} ${alias}${names}`;
  }

  #item(item: FromItem, aliasWord = ''): string {
    if (item.kind === 'join') return this.#join(item);
    const alias = this.#aliases.get(item)!;
    const shown = item.columns.filter(({ attnum }) => attnum > 0).map(({ name }) => name);
    const labelled = (text: string, ownName: string | undefined, ownColumns: readonly string[] = shown): string => {
      const renames = shown.some((name, index) => name !== ownColumns[index]);
      return alias === ownName && !renames
        ? text
        : `${text} ${quoteIdentifier(alias)}${renames ? nameList(shown) : ''}`;
    };
    switch (item.kind) {
      case 'relation': {
        const { catalog } = this.context;
        const text = (item.only ? 'ONLY ' : '') + relationNameText(catalog, item.relation);
        if (!item.renames && alias === catalog.relation(item.relation).name) return text;
        const names = item.renames?.length
          ? `(${item.columns
              .filter(({ attnum }) => attnum > 0)
              .map(({ id }) => this.#columns.get(id)!.name)
              .join(', ')})`
          : '';
        return `${text} ${aliasWord}${quoteIdentifier(alias)}${names}`;
      }
      case 'cte':
        return labelled(quoteIdentifier(item.name), item.name, this.#commonTables.get(item.cte));
      case 'functions': {
        const isLateral = item.calls.some(({ expression }) => freeColumns(expression).size > 0);
        return (isLateral ? 'LATERAL ' : '') + this.#functions(item, quoteIdentifier(alias));
      }
      default: {
        const { query, lateral } = item as RowSource & { kind: 'subquery' };
        const text = `${lateral ? 'LATERAL ' : ''}(${shifted(this.#select(query), STEP)})`;
        return labelled(
          text,
          undefined,
          visibleTargets(query).map(({ name }) => name),
        );
      }
    }
  }

  #subquery({ form, query, args: [test] }: Subquery): string {
    const body = this.#select(query, null);
    const text = `(${this.breaksLines ? body : body.trimStart()})`;
    if (!test) return form === 'scalar' ? text : form === 'array' ? `ARRAY${text}` : `(EXISTS ${text})`;
    // The test compares each of its left operands with a placeholder. A row comparison repeats them.
    const comparisons = (node: Expression): Expression[] =>
      node.kind === 'call' ? [node] : node.args.flatMap(comparisons);
    const all = comparisons(test);
    const operands = visibleTargets(query).map(
      (_, index) =>
        all.find(({ args }) => contains(args[1]!, (node) => node.kind === 'placeholder' && node.index === index))!
          .args[0]!,
    );
    const last = all.at(-1)!;
    const operator = this.#text.operatorName('operator' in last ? last.operator : undefined);
    const left = operands.length === 1 ? this.#text.list(operands) : `(${this.#text.list(operands)})`;
    const verb =
      form === 'any' && operator === '=' ? 'IN' : form === 'row' ? operator : `${operator} ${form.toUpperCase()}`;
    return `(${left} ${verb} ${text})`;
  }

  #over({ window, written }: WindowCall): string {
    const spelling = written!.over!;
    return spelling.name ? quoteIdentifier(spelling.name) : this.#window(this.#windows[window]!, spelling);
  }

  #window(
    { partitionBy, orderBy, unit, start, end, exclude }: Window,
    { base, hasOrder, frame }: WindowSpelling,
  ): string {
    const bound = ({ kind, offset }: FrameBound, unbounded: string): string =>
      offset
        ? `${this.#text.of(offset)} ${kind.toUpperCase()}`
        : kind === 'current'
          ? 'CURRENT ROW'
          : `UNBOUNDED ${unbounded}`;
    const [first, last] = [bound(start, 'PRECEDING'), bound(end, 'FOLLOWING')];
    const parts = [
      base ? quoteIdentifier(base) : partitionBy.length > 0 && `PARTITION BY ${this.#text.list(partitionBy)}`,
      hasOrder && `ORDER BY ${orderBy.map((key) => this.#text.sortKey(key)).join(', ')}`,
      frame && `${unit.toUpperCase()} ${frame === 'between' ? `BETWEEN ${first} AND ${last}` : first}`,
      exclude !== 'none' && `EXCLUDE ${exclude.toUpperCase()}`,
    ];
    return `(${parts.filter(Boolean).join(' ')})`;
  }
}

/** As `pg_get_viewdef` gives it. `columnNames` are the view's. */
export function deparseQuery(
  context: TextContext,
  query: Query,
  columnNames?: readonly string[],
  pretty = false,
): string {
  return `${laidOut(shifted(new QueryText(context, pretty).query(query, columnNames), context.routine ? 1 : 0))};`;
}

/** What follows RETURN in a function's body. */
export function deparseReturn(context: TextContext, value: Expression): string {
  return onOneLine(new QueryText(context, false, false).expression(value));
}

/** All of CREATE RULE that follows the relation's name. */
export function deparseRule(context: TextContext, rule: SelectQuery, instead: boolean, pretty = false): string {
  return laidOut(new QueryText(context, pretty).rule(rule, instead));
}

/** For a policy's condition, which unlike a table's other expressions may have subqueries. */
export function deparsePolicy(
  context: TextContext,
  condition: Expression,
  table: string,
  columnNames: readonly string[],
  pretty = false,
): string {
  return laidOut(new QueryText(context, pretty).overTable(condition, table, columnNames));
}
