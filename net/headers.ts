/** What may stand in an HTTP header, so that a mistake is found at load and not at every request. */
import * as z from "zod";
import { secret } from "../config/values.ts";

export const headerName = z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, "is not a header name");
export const headerValue = secret.refine(
  (value) => !/[^\t\x20-\x7e\x80-\uffff]/.test(value.reveal().trim()),
  "must not hold a line break or a control character",
);
