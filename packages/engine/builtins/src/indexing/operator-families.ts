/** The families of the built-in operator classes, as `pg_opfamily` and `pg_amop` show them. */
import type { Oid } from '@quintet/runtime';
import facts from '../facts/operator-families.json' with { type: 'json' };

export interface OperatorFamily {
  readonly oid: Oid;
  readonly method: Oid;
  readonly name: string;
  /** One that has a `sortFamily` orders rows by distance. */
  readonly members: readonly { oid: Oid; operator: Oid; strategy: number; sortFamily: Oid | undefined }[];
}

export function operatorFamilies(): OperatorFamily[] {
  return Object.entries(facts).map(([family, fields]) => {
    const [method, name, list] = fields.split('|') as [string, string, string?];
    const members = (list?.split(',') ?? []).map((member) => {
      const [oid, operator, strategy, sortFamily] = member.split(' ').map(Number) as [Oid, Oid, number, Oid?];
      return { oid, operator, strategy, sortFamily };
    });
    return { oid: Number(family) as Oid, method: Number(method) as Oid, name, members };
  });
}
