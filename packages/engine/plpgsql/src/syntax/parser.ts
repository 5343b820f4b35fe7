/** What the parsers of all statements share: the tokens, the names in reach, and the routine that they belong to. */
import type { Variables } from '@quintet/analyzer';
import type { SessionEnvironment } from '@quintet/builtins';
import { type Oid, parseBooleanWord, SqlError } from '@quintet/runtime';
import { type DataType, NO_TYPMOD } from '@quintet/types';
import type { RoutineSource } from '../compile-routine.ts';
import { Formula, type Goal } from '../sql/formula.ts';
import { SqlFragment } from '../sql/sql-fragment.ts';
import { findVariable, type FoundVariable, type Label, type Names, type Variable } from './names.ts';
import { syntaxError, TokenReader } from './token-reader.ts';

const CONFLICT_RULES = ['error', 'use_variable', 'use_column'] as const;

export class Parser extends TokenReader {
  names: Names;
  /** Of the statements that are being read. */
  depth = 0;
  readonly variables: Variable[] = [];
  /** Parameters that the routine gives back. */
  readonly outputs: Variable[] = [];
  /** A trigger's transition tables, each an array of rows. */
  readonly tables: Variable[] = [];
  /** All the SQL inside, so that its syntax can be checked before any of it runs. */
  readonly fragments: SqlFragment[] = [];
  readonly conflict: Variables['conflict'];
  readonly printsParameters: boolean;

  constructor(
    readonly routine: RoutineSource,
    readonly env: SessionEnvironment,
  ) {
    super(routine.source);
    this.names = { outer: undefined, label: { name: routine.name, isLoop: false } };
    let conflict = env.settings.get('plpgsql.variable_conflict');
    let prints: boolean | undefined = env.settings.get('plpgsql.print_strict_params');
    while (this.accept('#')) {
      if (this.accept('print_strict_params')) prints = parseBooleanWord(this.next().text);
      else conflict = (this.accept('variable_conflict') && this.accept(...CONFLICT_RULES)) || this.fail();
    }
    this.conflict = conflict;
    this.printsParameters = prints ?? this.fail();
  }

  fail(complaint?: string): never {
    throw this.unexpected(complaint);
  }

  /** A variable that no name leads to yet. */
  allocate(name: string, type: DataType | Oid, traits: Partial<Variable> = {}): Variable {
    const dataType = typeof type === 'number' ? this.env.type(type) : type;
    const collation = dataType.collation && (this.routine.collation ?? dataType.collation);
    const variable = { typmod: NO_TYPMOD, collation, ...traits, name, type: dataType, slot: this.variables.length };
    this.variables.push(variable);
    return variable;
  }

  bind(name: string, variable: Variable): Variable {
    this.names = { outer: this.names, name, variable };
    return variable;
  }

  declare(name: string, type: DataType | Oid, traits?: Partial<Variable>): Variable {
    return this.bind(name, this.allocate(name, type, traits));
  }

  /** What `parse` declares is out of reach afterwards. */
  within<T>(label: Label, parse: () => T): T {
    const outer = this.names;
    this.names = { outer, label };
    const result = parse();
    this.names = outer;
    return result;
  }

  /** The variable that the next tokens name, if they do. They are not taken. */
  peekVariable(): FoundVariable | undefined {
    const { position } = this;
    const found = ['word', 'quoted', 'parameter'].includes(this.peek().kind) && this.#tryDottedName();
    this.position = position;
    return (found && findVariable(this.names, found)) || undefined;
  }

  variable(): FoundVariable {
    const parts = this.dottedName();
    const found = findVariable(this.names, parts);
    if (!found || found.rest.length > 1) throw syntaxError(`"${parts.join('.')}" is not a known variable`);
    return found;
  }

  checkAssignable({ name, constant }: Variable): void {
    if (constant) throw new SqlError('error_in_assignment', `variable "${name}" is declared CONSTANT`);
  }

  fragment(text: string): SqlFragment {
    const fragment = new SqlFragment(text, this);
    this.fragments.push(fragment);
    return fragment;
  }

  formulaOf(text: string, goal?: Goal | Oid): Formula {
    const wanted = typeof goal === 'number' ? { type: this.env.type(goal), typmod: NO_TYPMOD } : goal;
    return new Formula(this.fragment(`SELECT ${text}`), wanted);
  }

  /** The expression up to one of `terminators`, converted to `goal` if there is one. */
  formula(terminators: readonly string[], goal?: Goal | Oid): Formula {
    return this.formulaOf(this.textUntil(...terminators), goal);
  }

  #tryDottedName(): string[] | undefined {
    try {
      return this.dottedName();
    } catch {
      return undefined;
    }
  }
}
