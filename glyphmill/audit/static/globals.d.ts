// What the report's untyped scripts offer to the typed ones, and the data that they share.

type Content = Node | string | number | false | null | undefined | Content[];
type Attributes = Record<string, unknown>;
type Place = Record<string, unknown>;
type Point = { x: number; y: number };
type Box = { x0: number; y0: number; x1: number; y1: number };
type Drag = { move(to: Point): void; end?(): void };

/** Its box, column and line are known only in the view of a page. */
interface Glyph extends Box {
  id: string;
  page_number: number;
  label: string | null;
  machine: string | null;
  reading: string;
  reason: string;
  reviewed: boolean;
  form: number | null;
  column: number;
  line: number;
  kind: "main" | "note";
}

interface PageView {
  number: number;
  width: number;
  height: number;
  turn: number;
  reason: string;
  glyph_size: number;
  preview: string;
}

/** A glyph of the current view, with the nodes that show it. */
interface Item {
  glyph: Glyph;
  nodes: (HTMLElement | SVGElement)[];
  link?: string;
  draw(): void;
}

/** The parts of the view of a page. */
interface Sheet {
  page: PageView;
  viewer: Viewer;
  vertical: boolean;
  side: HTMLElement;
  inspect(item: Item): void;
}

type Items = Item[] & { sheet?: Sheet };

declare const app: {
  views: Map<string, (items: Items, ...parts: string[]) => Promise<Content>>;
  tabs: [name: string, text: string][];
  kept: Map<string, unknown>;
  items: Items;
  load(name: string): Promise<any>;
  once(name: string): Promise<any>;
  activate(item: Item, event: MouseEvent): void;
  point(item: Item): void;
  pictures(page: PageView): string[];
  shown(): void;
};

declare function el(spec: "input", attributes?: Attributes): HTMLInputElement;
declare function el(spec: "textarea", attributes?: Attributes): HTMLTextAreaElement;
declare function el(spec: "progress", attributes?: Attributes): HTMLProgressElement;
declare function el(spec: "button", attributes?: Attributes, ...children: Content[]): HTMLButtonElement;
declare function el(spec: `svg.${string}`, attributes?: Attributes, ...children: Content[]): SVGSVGElement;
declare function el(spec: string, attributes?: Attributes, ...children: Content[]): HTMLElement;
declare function table(headings: string[], rows: Content[][]): HTMLTableElement;
declare function paged<T>(items: T[], size: number, render: (part: T[]) => Node, name?: string): HTMLElement;
declare function card(items: Items, glyph: Glyph, large?: boolean): HTMLElement;
declare function count(number: number): string;
declare function percent(share: number | null, digits?: number): string;
declare function unpack(packed: { columns: string[]; rows: unknown[][] }): any[];
declare function route(): Promise<void>;
