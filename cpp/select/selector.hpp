// Answers a request: runs the search, and makes of its result what was asked for.
#pragma once

#include "select/search.hpp"

namespace fastpade::selection {

class Selector {
   public:
    Selector(const Problem& problem, const Request& request);
    Selection run();

   private:
    [[nodiscard]] const Dense<double>& samples() const { return model_.problem().signals; }
    [[nodiscard]] bool is_published() const { return request_.method != Method::kLikelihood; }
    // Whether so many lines have taken so much noise that the rest understates its level.
    [[nodiscard]] bool leaves_little_noise(Index order) const {
        return model_.present() >= kMinSamples && 4 * order > model_.present();
    }

    // In select.cpp: the order is free.
    [[nodiscard]] Index max_order() const;
    void search_weighted();
    Selection at_free_order();
    Selection final_selection(Starts* starts);
    void try_start(const Values<double>& poles);
    [[nodiscard]] Candidate with_final_colour(const Candidate& fit) const;

    // With any other lines that do as well: a curved one in place of a cluster, or an alias.
    [[nodiscard]] Selection with_alternatives(Candidate fit) const;

    // In aliases.cpp.
    std::optional<Alias> resolve_aliases(Candidate& fit) const;

    // In given_order.cpp.
    Selection at_order(Index order);
    [[nodiscard]] std::optional<Selection> exact_at_order(const Values<double>& start,
                                                          Index order) const;
    [[nodiscard]] bool is_unambiguous(const Candidate& fit, Index order) const;
    Candidate free_search(const Values<double>& start, Index order, Starts* starts);
    void compare_with(const Candidate& free, const Candidate& fit, Selection& found) const;

    // In published.cpp.
    Selection published_in_white(Starts& starts, const Candidate& near) const;
    std::optional<Selection> published_at_order(Index order);
    [[nodiscard]] SharedNoise residual_noise(const Candidate& fit) const;
    [[nodiscard]] Selection published_selection(Lines<double> lines, Candidate fit) const;

    Model model_;
    const Request& request_;
    Search search_;
};

Selection selection_of(Candidate fit);

// What the highest peak of the residual would take from the misfit.
double highest_gain(const Model& model, const Candidate& fit);

}  // namespace fastpade::selection
