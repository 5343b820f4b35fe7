/** Seeded data with the sizes, ranges and correlations of TPC-H, as the lines that COPY takes. */
import { Dice } from '@quintet/interop';

const list = (text: string): string[] => text.split(',');
const REGIONS = list('AFRICA,AMERICA,ASIA,EUROPE,MIDDLE EAST');
/** Each with the number of its region. */
const NATIONS = list(
  'ALGERIA0,ARGENTINA1,BRAZIL1,CANADA1,EGYPT4,ETHIOPIA0,FRANCE3,GERMANY3,INDIA2,INDONESIA2,IRAN4,IRAQ4,JAPAN2,JORDAN4,' +
    'KENYA0,MOROCCO0,MOZAMBIQUE0,PERU1,CHINA2,ROMANIA3,SAUDI ARABIA4,VIETNAM2,RUSSIA3,UNITED KINGDOM3,UNITED STATES1',
);
const COLOURS = [
  ...list('amber,aqua,beige,black,blue,brown,coral,cream,forest,gold,green,grey,ivory,khaki,lemon,lime,linen,maroon'),
  ...list('mint,navy,olive,orange,peach,pink,plum,purple,red,rose,salmon,sand,sky,slate,snow,steel,tan,violet,white'),
].flatMap((colour) => [colour, `${colour.slice(1)}ish`]);
const WORDS = list(
  'special,requests,pending,deposits,final,accounts,regular,packages,express,ideas,bold,quiet,even,careful,above,' +
    'along,among,after,wake,sleep,haggle,nag,boost,cajole,the,slyly,quickly,blithely,foxes,platelets',
);
const TYPES = [
  'STANDARD,SMALL,MEDIUM,LARGE,ECONOMY,PROMO',
  'ANODIZED,BURNISHED,PLATED,POLISHED,BRUSHED',
  'TIN,NICKEL,BRASS,STEEL,COPPER',
].map(list);
const CONTAINERS = ['SM,LG,MED,JUMBO,WRAP', 'CASE,BOX,BAG,JAR,PKG,PACK,CAN,DRUM'].map(list);
const SEGMENTS = list('AUTOMOBILE,BUILDING,FURNITURE,MACHINERY,HOUSEHOLD');
const PRIORITIES = list('1-URGENT,2-HIGH,3-MEDIUM,4-NOT SPECIFIED,5-LOW');
const INSTRUCTIONS = list('DELIVER IN PERSON,COLLECT COD,NONE,TAKE BACK RETURN');
const MODES = list('REG AIR,AIR,RAIL,SHIP,TRUCK,MAIL,FOB');
/** Days count from the first of 1992. */
const DATES = Array.from({ length: 2600 }, (_, day) => new Date(Date.UTC(1992, 0, 1 + day)).toISOString().slice(0, 10));
const LAST_ORDER_DAY = DATES.indexOf('1998-08-02');
const TODAY = DATES.indexOf('1995-06-17');

type Cells = readonly (string | number)[];

function money(cents: number): string {
  return (cents / 100).toFixed(2);
}

function numbered(prefix: string, key: number): string {
  return `${prefix}#${String(key).padStart(9, '0')}`;
}

function retailCents(part: number): number {
  return 90000 + (Math.floor(part / 10) % 20001) + 100 * (part % 1000);
}

export function generate(scale: number): Map<string, string[]> {
  const dice = new Dice(1);
  const tables = new Map<string, string[]>();
  const add = (table: string, cells: Cells): void =>
    void (tables.get(table) ?? tables.set(table, []).get(table)!).push(`${cells.join('\t')}\n`);
  const [suppliers, parts, customers] = [10_000, 200_000, 150_000].map((count) => Math.ceil(count * scale)) as [
    number,
    number,
    number,
  ];
  const comment = (length: number): string =>
    dice
      .several(length >> 4, length >> 3, () => dice.pick(WORDS))
      .join(' ')
      .slice(0, length);
  const supplierOf = (part: number, choice: number): number => ((part + choice * (suppliers >> 2)) % suppliers) + 1;
  const contact = (): Cells => {
    const nation = dice.below(NATIONS.length);
    const phone = [nation + 10, dice.between(100, 999), dice.between(100, 999), dice.between(1000, 9999)].join('-');
    return [comment(32), nation, phone, money(dice.between(-99999, 999999))];
  };

  REGIONS.forEach((name, key) => add('region', [key, name, comment(100)]));
  NATIONS.forEach((name, key) => add('nation', [key, name.slice(0, -1), name.at(-1)!, comment(100)]));
  for (let key = 1; key <= suppliers; key++) {
    add('supplier', [
      key,
      numbered('Supplier', key),
      ...contact(),
      dice.chance(1) ? 'Customer has Complaints' : comment(100),
    ]);
  }
  for (let key = 1; key <= customers; key++)
    add('customer', [key, numbered('Customer', key), ...contact(), dice.pick(SEGMENTS), comment(116)]);
  for (let key = 1; key <= parts; key++) {
    const maker = dice.between(1, 5);
    const [type, container] = [TYPES, CONTAINERS].map((syllables) =>
      syllables.map((each) => dice.pick(each)).join(' '),
    );
    const name = dice.several(5, 5, () => dice.pick(COLOURS)).join(' ');
    const brand = `Brand#${maker}${dice.between(1, 5)}`;
    add('part', [
      key,
      name,
      `Manufacturer#${maker}`,
      brand,
      type!,
      dice.between(1, 50),
      container!,
      money(retailCents(key)),
      comment(22),
    ]);
    for (let choice = 0; choice < 4; choice++)
      add('partsupp', [
        key,
        supplierOf(key, choice),
        dice.between(1, 9999),
        money(dice.between(100, 100000)),
        comment(198),
      ]);
  }
  for (let key = 1; key <= customers * 10; key++) {
    const ordered = dice.below(LAST_ORDER_DAY + 1);
    const lines = dice.several(1, 7, (index) => {
      const [part, quantity, shipped] = [dice.between(1, parts), dice.between(1, 50), ordered + dice.between(1, 121)];
      const [cents, received, status] = [
        quantity * retailCents(part),
        shipped + dice.between(1, 30),
        shipped > TODAY ? 'O' : 'F',
      ];
      const amounts = [cents, dice.below(11), dice.below(9)].map(money);
      const dates = [shipped, ordered + dice.between(30, 90), received].map((day) => DATES[day]!);
      const flag = received > TODAY ? 'N' : dice.pick(['R', 'A']);
      add('lineitem', [
        key,
        part,
        supplierOf(part, dice.below(4)),
        index + 1,
        quantity,
        ...amounts,
        flag,
        status,
        ...dates,
        dice.pick(INSTRUCTIONS),
        dice.pick(MODES),
        comment(43),
      ]);
      return { cents, status };
    });
    const status = lines.every((line) => line.status === lines[0]!.status) ? lines[0]!.status : 'P';
    // A third of the customers never order.
    const customer = 3 * dice.below(Math.floor(customers / 3)) + dice.between(1, 2);
    const total = money(lines.reduce((sum, { cents }) => sum + cents, 0));
    add('orders', [
      key,
      customer,
      status,
      total,
      DATES[ordered]!,
      dice.pick(PRIORITIES),
      numbered('Clerk', dice.between(1, 1000)),
      0,
      comment(78),
    ]);
  }
  return tables;
}
