/** The name that a result column gets when it has no alias. */
import { stringsOf } from '../syntax/names.ts';
import { bodiesOf, bodyOf, handlerFor, type NodeTable, type Syntax } from '../syntax/parse.ts';
import { keywordOf } from './keywords.ts';

/** A weak name, such as a cast's type, gives way to one from further in. */
type Guess = { readonly name: string; readonly weak?: true } | undefined;

function lastName(parts: readonly Syntax.Node[] | undefined): Guess {
  const name = stringsOf(parts).findLast((part) => part !== '');
  return name === undefined ? undefined : { name };
}

function unlessStrong(inner: Syntax.Node | undefined, name: string): Guess {
  const guessed = inner && guess(inner);
  return guessed && !guessed.weak ? guessed : { name, weak: true };
}

function firstColumnOf(select: Syntax.SelectStmt): Guess {
  if (select.larg) return firstColumnOf(select.larg);
  if (select.valuesLists) return { name: 'column1' };
  const [first] = bodiesOf(select.targetList, 'ResTarget');
  return first && { name: first.name ?? columnNameOf(first.val!) };
}

const GUESSES: NodeTable<[], Guess> = {
  A_ArrayExpr: () => ({ name: 'array' }),
  A_Expr: ({ kind }) => (kind === 'AEXPR_NULLIF' ? { name: 'nullif' } : undefined),
  A_Indirection: ({ arg, indirection }) => lastName(indirection) ?? guess(arg!),
  CaseExpr: ({ defresult }) => unlessStrong(defresult, 'case'),
  CoalesceExpr: () => ({ name: 'coalesce' }),
  CollateClause: ({ arg }) => guess(arg!),
  ColumnRef: ({ fields }) => lastName(fields),
  FuncCall: ({ funcname }) => lastName(funcname),
  GroupingFunc: () => ({ name: 'grouping' }),
  MinMaxExpr: ({ op }) => ({ name: op === 'IS_LEAST' ? 'least' : 'greatest' }),
  RowExpr: () => ({ name: 'row' }),
  SQLValueFunction: (node) => ({ name: keywordOf(node).toLowerCase() }),
  TypeCast: ({ arg, typeName }) => unlessStrong(arg, lastName(typeName!.names)!.name),
  SubLink: ({ subLinkType, subselect }) => {
    if (subLinkType === 'EXPR_SUBLINK') return firstColumnOf(bodyOf(subselect, 'SelectStmt')!);
    if (subLinkType === 'EXISTS_SUBLINK') return { name: 'exists' };
    return subLinkType === 'ARRAY_SUBLINK' ? { name: 'array' } : undefined;
  },
};

function guess(node: Syntax.Node): Guess {
  return handlerFor(GUESSES, node)?.();
}

export function columnNameOf(node: Syntax.Node, otherwise = '?column?'): string {
  return guess(node)?.name ?? otherwise;
}
