import type { Oid } from '@quintet/runtime';

/** Finds the entries of a table of facts by signature, name or OID, and makes each one's object when first asked. */
export class SignatureIndex<T> {
  readonly #made = new Map<string, T | undefined>();
  readonly #overloads = new Map<string, readonly T[]>();
  #byName: Map<string, string[]> | undefined;
  #byOid: Map<number, string> | undefined;

  constructor(
    /** Each entry's first field is its OID. */
    private readonly facts: Readonly<Record<string, string>>,
    private readonly nameOf: (signature: string) => string,
    private readonly make: (signature: string) => T | undefined,
  ) {}

  get(signature: string): T | undefined {
    if (!this.#made.has(signature)) this.#made.set(signature, this.make(signature));
    return this.#made.get(signature);
  }

  signatureWithOid(oid: Oid): string | undefined {
    this.#byOid ??= new Map(Object.keys(this.facts).map((signature) => [parseInt(this.facts[signature]!), signature]));
    return this.#byOid.get(oid);
  }

  withOid(oid: Oid): T | undefined {
    const signature = this.signatureWithOid(oid);
    return signature === undefined ? undefined : this.get(signature);
  }

  signaturesNamed(name: string): readonly string[] {
    if (!this.#byName) {
      this.#byName = new Map();
      for (const signature of Object.keys(this.facts)) {
        const key = this.nameOf(signature);
        if (!this.#byName.get(key)?.push(signature)) this.#byName.set(key, [signature]);
      }
    }
    return this.#byName.get(name) ?? [];
  }

  named(name: string): readonly T[] {
    let overloads = this.#overloads.get(name);
    if (!overloads) {
      overloads = this.signaturesNamed(name).flatMap((signature) => this.get(signature) ?? []);
      if (overloads.length > 0) this.#overloads.set(name, overloads);
    }
    return overloads;
  }

  all(include: (signature: string) => boolean): T[] {
    return Object.keys(this.facts)
      .filter(include)
      .flatMap((signature) => this.get(signature) ?? []);
  }
}
