/** From JSON objects to rows: `json_populate_record`, `json_to_record` and their kin. */
import { SqlError } from '@quintet/runtime';
import {
  type ArrayValue,
  baseType,
  type CallSite,
  checkedMember,
  type DataType,
  type Datum,
  type Environment,
  type Field,
  type RecordValue,
  shapedArray,
  TypeOid,
  type Value,
} from '@quintet/types';
import { type Family, fn, perCall } from '../registry/declare.ts';
import { requireKind } from './extraction.ts';
import { asText, type Flavour, JSON_BINARY, JSON_TEXT } from './flavours.ts';

function malformed(message: string): SqlError {
  return new SqlError('invalid_text_representation', message);
}

class Population<Node> {
  constructor(
    private readonly flavour: Flavour<Node>,
    private readonly env: Environment,
  ) {}

  /** Fields that the object lacks keep the values of `base`. */
  row(node: Node, fields: readonly Field[], base: RecordValue | null): RecordValue {
    const members = new Map(this.flavour.members(requireKind(this.flavour, node, 'object', 'populate a row from')));
    const values = fields.map(({ name, type, typmod }, index) => {
      const [member, old = null] = [members.get(name), base?.values[index]];
      return member === undefined && base ? old : this.#value(member, type, typmod, old);
    });
    return { fields, values };
  }

  #value(node: Node | undefined, declared: DataType, typmod: number, old: Value = null): Value {
    const value =
      node === undefined ? null : this.#convert(node, baseType(declared), declared.domain?.baseTypmod ?? typmod, old);
    return checkedMember(declared, value, this.env);
  }

  #convert(node: Node, type: DataType, typmod: number, old: Value): Value {
    const { flavour, env } = this;
    const kind = flavour.kind(node);
    if (kind === 'null') return null;
    if (type.oid === TypeOid.json || type.oid === TypeOid.jsonb) return type.parse(flavour.text(node), typmod, env);
    if (kind !== 'string' && type.element) return this.#array(node, type.element, typmod);
    const fields = type.fields ?? (type.oid === TypeOid.record ? (old as RecordValue | null)?.fields : undefined);
    return kind !== 'string' && fields
      ? this.row(node, fields, old as RecordValue | null)
      : type.parse(asText(flavour, node)!, typmod, env);
  }

  /** The first element of each level says how many dimensions there are. */
  #array(node: Node, element: DataType, typmod: number): ArrayValue {
    const { flavour } = this;
    const lengths: number[] = [];
    let level: readonly Node[] = [node];
    do {
      if (level.some((each) => flavour.kind(each) !== 'array')) throw malformed('expected JSON array');
      const rows = level.map((each) => flavour.elements(each));
      if (rows.some(({ length }) => length !== rows[0]!.length)) throw malformed('malformed JSON array');
      lengths.push(rows[0]!.length);
      level = rows.reduce((all, row) => all.concat(row), []);
    } while (level.length > 0 && flavour.kind(level[0]!) === 'array');
    return shapedArray(
      lengths,
      lengths.map(() => 1),
      level.map((each) => this.#value(each, element, typmod)),
    );
  }
}

function fieldsFor(
  { resultType, resultFields }: CallSite,
  base: RecordValue | null,
  routine: string,
): readonly Field[] {
  const type = baseType(resultType);
  if (type.kind !== 'composite' && type.oid !== TypeOid.record) {
    throw new SqlError('datatype_mismatch', `first argument of ${routine} must be a row type`);
  }
  const fields = type.fields ?? resultFields ?? base?.fields;
  if (!fields) throw new SqlError('feature_not_supported', `could not determine row type for result of ${routine}`);
  if (
    !base ||
    (base.fields.length === fields.length &&
      fields.every((field, index) => field.type.oid === base.fields[index]!.type.oid))
  ) {
    return base?.fields ?? fields;
  }
  throw new SqlError('datatype_mismatch', 'function return row and query-specified return row do not match');
}

function population<Node>(flavour: Flavour<Node>): Family {
  const { name } = flavour;
  const declare = (suffix: 'record' | 'recordset'): Family => {
    const populate = (
      site: CallSite,
      base: RecordValue | null,
      value: Datum | null,
      env: Environment,
    ): Value | Value[] => {
      const routine = `${name}_populate_${suffix}`;
      const fields = fieldsFor(site, base, routine);
      const row = (node: Node): Value =>
        checkedMember(site.resultType, new Population(flavour, env).row(node, fields, base), env);
      if (suffix === 'record') return value === null ? base : row(flavour.open(value));
      return value === null
        ? []
        : flavour.elements(requireKind(flavour, flavour.open(value), 'array', `call ${routine} on`)).map(row);
    };
    return [
      // The json functions have a third argument, which PostgreSQL keeps for old callers and gives no meaning.
      fn(
        `${name}_populate_${suffix}(anyelement, ${name}${name === 'json' ? ', bool' : ''})`,
        perCall(
          (site) =>
            (base: RecordValue | null, value: Datum | null, ...rest: unknown[]) =>
              populate(site, base, value, rest.at(-1) as Environment),
        ),
      ),
      fn(
        `${name}_to_${suffix}(${name})`,
        perCall((site) => (value: Datum, env: Environment) => populate(site, null, value, env)),
      ),
    ];
  };
  return [declare('record'), declare('recordset')];
}

export const JSON_POPULATION: Family = [population(JSON_TEXT), population(JSON_BINARY)];
