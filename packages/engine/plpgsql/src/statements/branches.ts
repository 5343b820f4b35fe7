/** IF, CASE, EXIT and CONTINUE. */
import { SqlError } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import { type Label, outwards } from '../syntax/names.ts';
import type { Parser } from '../syntax/parser.ts';
import { syntaxError } from '../syntax/token-reader.ts';
import type { Branch, Statement, Titled } from '../syntax/tree.ts';
import { statementsUntil } from './blocks.ts';

export function ifStatement(parser: Parser): Titled {
  const branches: Branch[] = [];
  do {
    const condition = parser.formula(['then'], TypeOid.bool);
    parser.expect('then');
    branches.push({ condition, body: statementsUntil(parser, 'elsif', 'elseif', 'else', 'end') });
  } while (parser.accept('elsif', 'elseif'));
  const otherwise = parser.accept('else') ? statementsUntil(parser, 'end') : [];
  parser.expect('end', 'if');
  return { kind: 'if', title: 'IF', branches, otherwise };
}

function caseNotFound(): never {
  throw new SqlError('case_not_found', 'case not found', { hint: 'CASE statement is missing ELSE part.' });
}

/** The subject's type is known only once it has been computed, so it is kept as the one field of a record. */
function caseSubject(parser: Parser, place: string): [name: string, Statement] {
  const subject = parser.formula(['when']);
  const variable = parser.declare(`case ${parser.variables.length}`, TypeOid.record);
  return [
    `"${variable.name}".value`,
    {
      kind: 'action',
      place,
      *run(call) {
        call.store(variable, yield* subject.asRecord(call));
      },
    },
  ];
}

export function caseStatement(parser: Parser): Titled {
  const place = `line ${parser.line} at CASE`;
  const [subject, computation] = parser.sees('when') ? [] : caseSubject(parser, place);
  const branches: Branch[] = [];
  parser.expect('when');
  do {
    const text = parser.textUntil('then');
    const condition = parser.formulaOf(subject ? `${subject} IN (${text})` : text, TypeOid.bool);
    parser.expect('then');
    branches.push({ condition, body: statementsUntil(parser, 'when', 'else', 'end') });
  } while (parser.accept('when'));
  const otherwise = parser.accept('else')
    ? statementsUntil(parser, 'end')
    : [{ kind: 'action', place, run: caseNotFound } as const];
  parser.expect('end', 'case');
  const body = [{ kind: 'if', place, branches, otherwise } as const];
  return { kind: 'block', title: 'CASE', declarations: computation ? [computation] : [], body };
}

function labelFor(parser: Parser, kind: 'exit' | 'continue', name: string | undefined): Label {
  const labels = [...outwards(parser.names)].flatMap((entry) => ('label' in entry ? entry.label : []));
  const label = labels.find((each) => (name === undefined ? each.isLoop : each.name === name));
  if (label && (label.isLoop || kind === 'exit')) return label;
  if (label) throw syntaxError(`block label "${name}" cannot be used in CONTINUE`);
  if (name !== undefined) {
    throw syntaxError(`there is no label "${name}" attached to any block or loop enclosing this statement`);
  }
  throw syntaxError(
    kind === 'exit'
      ? 'EXIT cannot be used outside a loop, unless it has a label'
      : 'CONTINUE cannot be used outside a loop',
  );
}

export function exit(parser: Parser, kind: 'exit' | 'continue'): Titled {
  const label = labelFor(parser, kind, parser.sees(';', 'when') ? undefined : parser.name());
  const condition = parser.accept('when') && parser.formula([';'], TypeOid.bool);
  return { kind, title: kind.toUpperCase(), label, condition };
}
