import { readFileSync } from "node:fs";
import js from "@eslint/js";

// The scripts that have no types are left out here too.
const { exclude } = JSON.parse(readFileSync(new URL("tsconfig.json", import.meta.url), "utf8"));

export default [
  { ignores: ["*/", "!glyphmill/", ...exclude] },
  js.configs.recommended,
  // The scripts share globals, and tsc knows them all.
  { rules: { "no-undef": "off", eqeqeq: ["error", "smart"], "prefer-const": "error", "no-var": "error" } },
  // The report opens from disk, where a browser loads no modules.
  { files: ["glyphmill/audit/static/**/*.js"], languageOptions: { sourceType: "script" } },
];
