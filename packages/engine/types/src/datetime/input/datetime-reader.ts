/** Gives each token of a date, time or timestamp its meaning, from left to right. */
import { SqlError } from '@quintet/runtime';
import type { Environment } from '../../declarations/environment.ts';
import { EPOCH_JULIAN_DAY, MICROS_PER_DAY } from '../calendar.ts';
import { isTimeOfDay, splitClock } from '../time.ts';
import { localNow, sessionTimeZone, wholeSeconds } from '../timestamp.ts';
import { fixedZone, type TimeZone } from '../zones/time-zone.ts';
import { findAbbreviation, findTimeZone } from '../zones/zone-names.ts';
import { DateFields, Part } from './date-fields.ts';
import { refuse } from './input-errors.ts';
import { type Constant, findKeyword, type Keyword, type Label } from './keywords.ts';
import { readClock, readInteger, readMicros, readOffset, type Token, tokenize } from './tokens.ts';

export interface Reading {
  readonly days: number;
  readonly micros: number;
  /** Undefined if the text names none. */
  readonly zone?: TimeZone | undefined;
}

class Reader {
  readonly fields: DateFields;
  constant: Constant | undefined;
  /** The zone was given by a name whose offset depends on the date. */
  needsDate = false;
  #zone: TimeZone | undefined;
  #label: Label | undefined;
  readonly #tokens: readonly Token[];

  constructor(
    text: string,
    private readonly timeOnly: boolean,
    private readonly env: Environment,
  ) {
    this.fields = new DateFields(env.setting('DateStyle').slice(-3));
    this.#tokens = tokenize(text);
    this.#tokens.forEach((token, index) => this.#read(token, index));
  }

  /** `DST` after an offset or an abbreviation moves it by an hour. */
  zone(): TimeZone | undefined {
    if (!this.fields.hasAll(Part.dst)) return this.#zone;
    const [period, ...others] = this.#zone?.transitions ?? [];
    return period && !period.isDst && others.length === 0 ? fixedZone(period.offset + 3600) : refuse();
  }

  #read({ kind, text }: Token, index: number): void {
    switch (kind) {
      case 'clock':
        return this.#readClock(text);
      case 'signed':
        return this.#setZone(fixedZone(readOffset(text)));
      case 'compound':
        return this.#readCompound(text, index);
      case 'number':
        if (this.#label) return this.#readLabelled(text);
        return this.timeOnly ? this.#readNumberInTime(text, index) : this.#readNumber(text);
      case 'word':
        return this.#readWord(text, index);
    }
  }

  #setZone(zone: TimeZone): void {
    this.fields.claim(Part.zone);
    this.#zone = zone;
  }

  #setNamedZone(zone: TimeZone): void {
    this.#setZone(zone);
    this.needsDate = zone.transitions.length > 1;
  }

  #takeTimeLabel(): void {
    if (this.#label && this.#label !== 'time') refuse();
    this.#label = undefined;
  }

  #readClock(text: string): void {
    this.#takeTimeLabel();
    const clock = readClock(text);
    this.fields.setClock(isTimeOfDay(clock) ? clock : refuse('field'));
  }

  /** A date, the name of a zone, or a number and an offset as in `040506-08`. */
  #readCompound(text: string, index: number): void {
    const tokens = this.#tokens;
    const isDate = this.timeOnly
      ? index === 0 && tokens.length > 1 && (tokens.at(-1)!.kind === 'compound' || tokens[1]!.kind === 'clock')
      : !this.#label && !this.fields.hasAll(Part.month | Part.day);
    if (isDate) return this.fields.readDate(text);
    if (text >= 'a' && !this.#label) {
      const zone = findTimeZone(text);
      if (!zone) throw new SqlError('invalid_parameter_value', `time zone "${text}" not recognized`);
      return this.#setNamedZone(zone);
    }
    const [, number, offset] = /^(\d+)(-.*)$/.exec(text) ?? refuse();
    if (this.fields.hasAll(Part.time)) refuse();
    this.#setZone(fixedZone(readOffset(offset!)));
    if (this.#label === 'julian') {
      this.#readLabelled(number!);
      return this.fields.claim(Part.time);
    }
    this.#takeTimeLabel();
    this.fields.readPackedTime(number!);
  }

  #readNumber(text: string): void {
    const { fields } = this;
    const point = text.indexOf('.');
    if (point >= 0 && !fields.hasAny(Part.date)) fields.readDate(text);
    else if (point > 2 || (text.length >= 6 && !(fields.hasAny(Part.date) && fields.hasAny(Part.time)))) {
      fields.readPacked(text);
    } else fields.readNumber(text);
  }

  #readNumberInTime(text: string, index: number): void {
    if (text.includes('.') && index === 0 && this.#tokens.at(-1)!.kind === 'compound') this.fields.readDate(text);
    else this.fields.readPackedTime(text);
  }

  #readLabelled(text: string): void {
    const { fields } = this;
    const label = this.#label!;
    this.#label = undefined;
    const [, digits, fraction] = /^(\d*)(\..*)?$/.exec(text)!;
    const value = readInteger(digits!);
    if (label === 'time') return fields.readPackedTime(text);
    if (label === 'julian') {
      fields.setDays(value - EPOCH_JULIAN_DAY);
      if (fraction) fields.setClock(splitClock(Math.trunc(Number(`0${fraction}`) * MICROS_PER_DAY)));
      return;
    }
    if (label === 'other' || (fraction && label !== 'second')) refuse();
    fields.set(label === 'month' && fields.hasAll(Part.month | Part.hour) ? 'minute' : label, value);
    if (fraction) {
      fields.claim(Part.fraction);
      fields.micro = readMicros(fraction);
    }
  }

  #readWord(word: string, index: number): void {
    const abbreviation = findAbbreviation(word);
    if (abbreviation) return this.#setZone(abbreviation);
    const keyword = findKeyword(word);
    if (!keyword) return this.#setNamedZone(findTimeZone(word) ?? refuse());
    if (this.timeOnly && ['month', 'weekday', 'relative day', 'constant'].includes(keyword.kind)) refuse();
    if (word === 't') {
      const next = this.#tokens[index + 1]?.kind ?? 'word';
      if (next === 'word' || next === 'signed' || !(this.timeOnly || this.fields.hasAll(Part.date))) refuse();
    }
    this.#readKeyword(keyword, word);
  }

  #readKeyword(keyword: Keyword, word: string): void {
    const { fields, env } = this;
    switch (keyword.kind) {
      case 'filler':
        return;
      case 'month':
        return fields.setMonthName(keyword.month);
      case 'label':
        this.#label = keyword.label;
        return;
      case 'relative day':
        return fields.setDays(localNow(env).days + keyword.days);
      case 'now':
        fields.setClock(splitClock(localNow(env).micros));
        if (this.timeOnly) return;
        fields.setDays(localNow(env).days);
        return this.#setZone(fixedZone(sessionTimeZone(env).periodAt(wholeSeconds(env.transactionStart)).offset));
      case 'allballs':
        fields.setClock(splitClock(0));
        return this.#setZone(fixedZone(0));
      case 'constant':
        this.constant = word as Constant;
        break;
      case 'meridiem':
      case 'era':
        fields[keyword.kind] = word;
        break;
      case 'weekday':
      case 'dst':
    }
    fields.claim(Part[keyword.kind]);
  }
}

/** Text with a date, and perhaps a time and a zone. */
export function readDateAndTime(text: string, env: Environment): Reading | Constant {
  const reader = new Reader(text, false, env);
  const days = reader.fields.finishDate();
  const micros = reader.fields.finishTime(false);
  return reader.constant ?? { days: days ?? refuse(), micros, zone: reader.zone() };
}

/** Text with a time, and perhaps a zone. A date serves only to find the zone's offset, and is today by default. */
export function readTimeOfDay(text: string, env: Environment): Reading {
  const reader = new Reader(text, true, env);
  const { fields } = reader;
  const days = fields.finishDate();
  const micros = fields.finishTime(true);
  if (!fields.hasAll(Part.time) || (days === undefined && (reader.needsDate || fields.hasAny(Part.date)))) refuse();
  return { days: days ?? localNow(env).days, micros, zone: reader.zone() };
}
