/** What a template such as `FM9G999D00S` says of a number as a whole, and which combinations it may not have. */
import { SqlError } from '@quintet/runtime';
import { cachedByTemplate, type TemplateNode, templateParser } from './template.ts';

export interface NumberTemplate {
  readonly nodes: readonly TemplateNode[];
  /** The patterns that occur, with `D` as `.`, and `SG` as both `MI` and `PL`. */
  readonly has: ReadonlySet<string>;
  /** The places before the point, after it, and after `V`, which moves it. */
  wholePlaces: number;
  decimalPlaces: number;
  shiftPlaces: number;
  /** The first place, counted from 0, that is shown even as a leading zero. */
  zerosFrom: number;
  /** How many places are shown even as trailing zeros. */
  zerosTo: number;
  /** `S` has places before the point still to its right. */
  signLeads: boolean;
}

const parse = templateParser(', . 0 9 B C D EEEE FM G L MI PL PR RN SG SP S TH V'.split(' '), false);

/** For each pattern, those that may not have come before it. */
const CONFLICTS: Readonly<Partial<Record<string, readonly (readonly [earlier: string, message: string])[]>>> = {
  9: [['PR', '"9" must be ahead of "PR"']],
  0: [['PR', '"0" must be ahead of "PR"']],
  '.': [
    ['.', 'multiple decimal points'],
    ['V', 'cannot use "V" and decimal point together'],
  ],
  V: [['.', 'cannot use "V" and decimal point together']],
  S: [
    ['S', 'cannot use "S" twice'],
    ['PL MI PR', 'cannot use "S" and "PL"/"MI"/"SG"/"PR" together'],
  ],
  MI: [['S', 'cannot use "S" and "MI" together']],
  PL: [['S', 'cannot use "S" and "PL" together']],
  SG: [['S', 'cannot use "S" and "SG" together']],
  PR: [['S PL MI', 'cannot use "PR" and "S"/"PL"/"MI"/"SG" together']],
  EEEE: [
    ['EEEE', 'cannot use "EEEE" twice'],
    ['B FM S PR MI PL RN V', '"EEEE" is incompatible with other formats'],
  ],
};

function checkConflicts(name: string, has: ReadonlySet<string>): void {
  if (has.has('EEEE') && name !== 'EEEE') throw new SqlError('syntax_error', '"EEEE" must be the last pattern used');
  const conflict = CONFLICTS[name]?.find(([earlier]) => earlier.split(' ').some((other) => has.has(other)));
  if (conflict) throw new SqlError('syntax_error', conflict[1]);
}

export function isPlace(name: string): boolean {
  return name === '9' || name === '0' || name === '.' || name === 'D';
}

export const numberTemplate = cachedByTemplate((text): NumberTemplate => {
  const has = new Set<string>();
  const template = {
    nodes: parse(text),
    has,
    wholePlaces: 0,
    decimalPlaces: 0,
    shiftPlaces: 0,
    zerosFrom: Infinity,
    zerosTo: 0,
    signLeads: false,
  };
  for (const node of template.nodes) {
    if (node.kind !== 'pattern') continue;
    const name = node.name === 'D' ? '.' : node.name;
    checkConflicts(name, has);
    if ((name === '9' || name === '0') && !has.has('.')) template.signLeads = has.has('S');
    if (name === '9' && has.has('V')) template.shiftPlaces++;
    else if (name === '9' || name === '0') {
      if (has.has('.')) template.decimalPlaces++;
      else {
        if (name === '0') template.zerosFrom = Math.min(template.zerosFrom, template.wholePlaces);
        template.wholePlaces++;
      }
      if (name === '0') template.zerosTo = template.wholePlaces + template.decimalPlaces;
    }
    for (const each of name === 'SG' ? ['MI', 'PL'] : [name]) has.add(each);
  }
  return template;
});
