// How far an action reaches. A choice in a list holds its scope as JSON.

/** A scope in words. */
export function reach(scope) {
  if (scope.symbol) return scope.symbol;
  if (scope.product) return `every ${scope.product} contract`;
  return scope.market ? `the ${scope.market} market` : "the whole exchange";
}

/** Offers the scopes that hold these contracts, narrowest first. */
export function scopeField(contracts) {
  const scopes = ["symbol", "product", "market"].flatMap((key) => {
    const names = new Set(contracts.map((contract) => contract[key]).filter(Boolean));
    return [...names].map((name) => ({ [key]: name }));
  });
  const choice = (scope) => {
    const text = reach(scope);
    return [JSON.stringify(scope), scope.symbol ?? text[0].toUpperCase() + text.slice(1)];
  };
  return { name: "scope", label: "Scope", choices: [...scopes, { everything: true }].map(choice) };
}

export const scopeOf = (values) => JSON.parse(values.scope);
