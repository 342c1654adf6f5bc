"""The proof of an ordering: rounds of prices and ng-route memories, replayed in whole numbers."""
